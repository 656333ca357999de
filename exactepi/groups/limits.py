"""How large a group each arithmetic takes. docs/limits.md lists the limits."""

from ..arithmetic.domain import Domain
from ..arithmetic.limits import BEYOND_EXACT, MAX_EXACT_GROUP, require_at_most

MAX_GROUP = 100_000
MAX_CUBIC_DOUBLES = 5_000
MAX_FAST_BALLS = 10_000
MAX_BALLS = 3_000
MAX_CONVOLUTION_DOUBLES = 20_000
QUICK_GROUP = 6  # a notebook shows closed forms up to here

_ERLANG = "an Exponential period, or a Gamma with a small whole shape, goes further in .numeric()"


def require_size(
    d: Domain, size: int, doubles: int = MAX_CONVOLUTION_DOUBLES, balls: int = MAX_BALLS
) -> None:
    """Refuse, before any work, a group that is too large for this arithmetic."""
    if d.symbolic:
        require_at_most("a group's size in .exact()", size, MAX_EXACT_GROUP[0], BEYOND_EXACT)
    elif d.doubles:
        require_at_most("this group's size in doubles", size, doubles, _ERLANG)
    else:
        instead = ".numeric() goes further" if size <= doubles else _ERLANG
        require_at_most("this group's size in .certified()", size, balls, instead)
