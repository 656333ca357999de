"""Collects the equations that define a quantity, instead of solving them."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from .chance import Value
from .domain import Formula
from .exact import ExactDomain
from .parameters import free_symbols


class EquationDomain(ExactDomain):
    """Exact arithmetic in which each root stays a symbol, and its equation is recorded."""

    def __init__(self, formula: Formula) -> None:
        super().__init__()
        self.equations: list[sp.Eq] = []
        self._taken = {symbol.name for symbol in free_symbols(formula)}

    def unknown(self, name: str) -> sp.Symbol:
        """A symbol that the user's parameters and earlier unknowns do not use."""
        while name in self._taken:
            name += "'"
        self._taken.add(name)
        return sp.Symbol(name)

    def record(self, left: Value, right: Value) -> None:
        self.equations.append(sp.Eq(self.tidy(left), self.tidy(right), evaluate=False))

    def root(
        self,
        function: Callable[[Value], Value],
        ends: tuple[Value, Value],
        values: tuple[Value, Value],
        noise: float = 0.0,
    ) -> Value:
        unknown = self.unknown("x")
        self.record(function(unknown), 0)
        return unknown
