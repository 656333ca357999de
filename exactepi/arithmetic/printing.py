"""Prints exact values, whose integers may be longer than Python's ``str`` accepts."""

from __future__ import annotations

import gmpy2
import sympy as sp
from sympy.printing.str import StrPrinter


class _LongIntegers(StrPrinter):
    def _print_Rational(self, number: sp.Rational) -> str:  # noqa: N802 - SymPy's protocol
        return str(gmpy2.mpq(number.p, number.q))

    _print_Integer = _print_Rational  # noqa: N815


def exact_text(value: sp.Expr) -> str:
    return str(_LongIntegers().doprint(value))
