"""Final-state variables (Ball and O'Neill 1999): a count for each infective, added up."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef

from ...arithmetic import Chance, Domain, Value
from ...arithmetic.numbers import PROBABILITY, Number
from ...arithmetic.parameters import Argument, Parametric, apart_from, free_symbols, parametric
from ...arithmetic.primes import primed
from ...distributions.by_expression import in_two_variables, limit_at, limit_in
from ...distributions.periods import Period
from ...distributions.results import Distribution
from ...quantities.quantity import ScalarQuantity, quantity
from ...support.errors import ParameterError, brief
from ..closed_group import ClosedGroup
from ..psi import Psi
from ..size_checks import require_size
from .distribution import FinalSize
from .severity import final_state


@parametric()
class Attribute(Parametric):
    """A count A and a ``period`` I, where ``expression`` is E[exp(-theta I) s^A]."""

    expression: sp.Expr
    variables: Sequence[sp.Symbol]
    period: Period

    def __post_init__(self) -> None:
        expression, variables = in_two_variables(self.expression, self.variables, "theta, s")
        self._set("expression", expression)
        self._set("variables", variables)
        if not (self.expression.has(AppliedUndef) or free_symbols(self)):
            self._spot_check()

    def _bound_symbols(self) -> frozenset[sp.Symbol]:
        return frozenset(self.variables)

    def _spot_check(self) -> None:
        theta, s = self.variables
        for rate in (sp.Rational(1, 2), sp.Integer(3)):
            section = limit_at(self.expression, theta, rate)
            values = [sp.N(limit_at(section, s, sp.Rational(k, 3))) for k in (1, 2, 3)]
            wanted = float(quantity(self._transform, rate, label=""))
            is_real = all(value.is_real for value in values)
            if not (is_real and math.isclose(values[-1], wanted, rel_tol=1e-9)):
                raise ParameterError(
                    f"at {s} = 1 the expression must be the transform of the period, "
                    f"{self.period}, got {brief(self.expression)}"
                )
            if not 0 <= values[0] <= values[1] <= values[2]:
                raise ParameterError(
                    f"expression must rise with {s}, as a PGF does, got {brief(self.expression)}"
                )

    def _transform(self, d: Domain, rate: sp.Expr) -> Value:
        return self.period._contacts(d, rate).complement

    def mean(self, d: Domain) -> Value:
        s = self.variables[1]
        return limit_in(d, self, lambda own: limit_at(_derivative(own._at(0), s, 1), s, sp.S.One))

    def psi(self, d: Domain, totals: Sequence[sp.Expr], s: Chance) -> Chance:
        """Its values at these total rates of contact."""
        own = apart_from(self, tuple(totals))
        sections = [own._at(total) for total in totals]
        value = d.vector(own._value(d, section, s) for section in sections)
        if not d.doubles:
            return d.with_complement(value)
        return Chance(value, d.vector(own._value(d, 1 - section, s) for section in sections))

    def drops(self, d: Domain, totals: Sequence[sp.Expr], rate: sp.Expr, s: Chance) -> Value:
        """In doubles, how far ``psi`` falls when a rate is added to each total."""
        own = apart_from(self, (*totals, rate))
        return d.vector(own._value(d, own._at(t) - own._at(t + rate), s) for t in totals)

    def _at(self, total: sp.Expr | int) -> sp.Expr:
        return _section(self.expression, self.variables[0], sp.S(total))

    def _value(self, d: Domain, formula: sp.Expr, s: Chance) -> Value:
        variable = self.variables[1]
        if d.doubles:
            return d.bind(variable, s.value)(formula) + 0 * s.value

        def coefficient(order: int, at: Value) -> Value:
            derivative = _derivative(formula, variable, order) / math.factorial(order)
            for end, gap in ((sp.S.Zero, at), (sp.S.One, at - 1)):
                if d.is_zero(gap):
                    return d(limit_at(derivative, variable, end))
            return d.bind(variable, at)(derivative)

        return d.compose(s.value, coefficient)


_section = lru_cache(maxsize=4096)(limit_at)


@lru_cache(maxsize=4096)
def _derivative(expression: sp.Expr, variable: sp.Symbol, order: int) -> sp.Expr:
    if order == 0:
        return expression
    return primed(_derivative(expression, variable, order - 1).diff(variable))


def multiple(count: int, rate: sp.Expr) -> sp.Expr:
    """With 0 times infinity as 0."""
    return count * rate if count else sp.S.Zero


@parametric(repr=False)
class AttributeTotal(Distribution):
    """The sum A of a count over everybody who is infected, the initial infectives included."""

    _home: ClosedGroup
    _attribute: Attribute

    def joint_pgf(self, x: Number, s: Number) -> ScalarQuantity:
        """$E[x^T s^A]$, with the final size $T$, for ``x`` and ``s`` from 0 to 1."""
        arguments = Argument("x", x, PROBABILITY), Argument("s", s, PROBABILITY)
        return quantity(self._joint_at, *arguments, label=r"\mathrm{E}[x^T s^A]")

    @property
    def _name(self) -> str:
        return "A"

    def _mean(self, d: Domain) -> Value:
        """Wald's identity."""
        return d.times(
            self._attribute.mean(d), FinalSize(self._home)._mean(d) + self._home.infectives
        )

    def _pgf(self, d: Domain, s: Chance) -> Chance:
        return d.with_complement(self._joint(d, d.certain, s))

    def _joint_at(self, d: Domain, x: Argument, s: Argument) -> Value:
        return self._joint(d, d.chance(x.value), d.chance(s.value))

    def _joint(self, d: Domain, x: Chance, s: Chance) -> Value:
        home, attribute = self._home, self._attribute
        require_size(d, home.susceptibles)
        totals = [multiple(j, home.rate) for j in range(home.susceptibles + 1)]
        miss, steps = attribute.psi(d, totals, s), None
        if d.doubles:
            drops = attribute.drops(d, totals, home.rate, s)
            steps = d.join(miss.complement[:1], drops[:-1])
        return final_state(d, home, Psi(miss, steps), x)
