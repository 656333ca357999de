"""Refuses a group that is too large, before any work."""

from __future__ import annotations

from collections.abc import Callable

from ..arithmetic import Domain
from ..arithmetic.domains.arb import is_first_proof
from ..support import limits

_FEW_TERMS = 6
_ERLANG = "an Exponential period, or a Gamma with a small whole shape, goes further in .numeric()"


def require_size(
    d: Domain, size: int, most: limits.ByArithmetic = limits.SUSCEPTIBILITY_SET
) -> None:
    instead = d.limit(
        (
            limits.BEYOND_EXACT,
            ".numeric() goes further" if size <= most.doubles else _ERLANG,
            _ERLANG,
        )
    )
    what = d.limit(
        (
            "a group's size in .exact()",
            "this group's size in .certified()",
            "this group's size in doubles",
        )
    )
    limits.require_at_most(what, size, d.limit(most), instead)


def require_short_series(d: Domain, largest: Callable[[], int]) -> None:
    """For unbounded groups that overlap. Each term loses bits, so ever more sizes are needed."""
    most = limits.OVERLAPPING_ORDER if d.doubles else d.order
    if is_first_proof(d):
        most = max(limits.OVERLAPPING_SERIES // largest() ** 3, _FEW_TERMS)
    limits.require_at_most(
        "with unbounded sizes and a random period, the value whose probability is asked for",
        d.order,
        most,
        "give the sizes as a dict, or use a Constant period",
    )
