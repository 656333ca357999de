"""Limits of the arithmetic itself. docs/limits.md lists them all."""

from .errors import LimitError, brief

MAX_DIGITS = 10_000
MAX_NUMBER_DIGITS = 20_000  # of a number's text, and of its decimal exponent
MAX_WORKING_BITS = 1 << 17
MAX_TIE_BITS = 1 << 11  # extra bits spent on a comparison that may be an exact tie
MAX_EXACT_GROUP = (300, 60, 30, 20, 12)  # susceptibles, by the number of generators: 0, 1, ...

BEYOND_EXACT = ".certified() and .numeric() go further"


def require_at_most(what: str, size: int, limit: int, instead: str) -> None:
    """Refuse ``size`` past ``limit``, saying what would serve instead."""
    if size > limit:
        raise LimitError(f"{what} is limited to {limit:,}, got {brief(size)}; {instead}")
