"""Two unknowns, by one bracket inside another.

That is slower than Newton's method, but it copes with a map that is infinitely steep at 0.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ...arithmetic import Chance, Domain, Value
from ...arithmetic.domains.arb import BallDomain
from ...arithmetic.domains.double_series import DoubleSeriesDomain
from ...arithmetic.domains.doubles import DoubleDomain
from ...arithmetic.series_arrays import varies
from .irreducible import IrreducibleSystem
from .scalar import ScalarSystem
from .system import MonotoneSystem, fixed_point
from .threshold import Threshold

_SMALL = 2.0**-10  # below which one more step restores relative accuracy
_SMALL_DOUBLE = 2.0**-6  # below which 1 less the complement has lost too many digits


def nested_fixed_point(
    d: Domain,
    outer: ScalarSystem,
    last: Callable[[Chance], Chance],
    whole: Callable[[], IrreducibleSystem | None],
) -> Chance:
    """``last`` at the solution of a forced ``outer``, whose step may solve for further unknowns.

    If ``last`` is that step too, ``whole()`` may give one system in the complement and those
    unknowns, which is solved sooner. If that system ``is_constant``, the solution must be 0.
    """
    is_plain = type(d) is BallDomain and outer.forcing > 0
    if is_plain and (system := whole()) is not None:
        x = ~d.with_complement(fixed_point(d, system)[0])
        return x if x.value > _SMALL else last(x)
    is_plain = type(d) is DoubleDomain and (outer.forcing > 0).all()
    if is_plain and (system := whole()) is not None and system.helpers() > 1:
        x = ~d.with_complement(fixed_point(d, system)[0])
        if (x.value > _SMALL_DOUBLE).all():
            return x
    is_series = type(d) is DoubleSeriesDomain and varies(outer.forcing)
    if is_series and (system := whole()) and system.is_constant:
        u = fixed_point(d, system.with_helpers())[0]  # nested roots would often fail their checks
        return Chance((1 - u).starting_at(0.0), u)
    return last(fixed_point(d, outer))


@dataclass(frozen=True)
class PairSystem(MonotoneSystem[Value]):
    """Two chances x and y. The solution is the vector that holds 1 - x.

    Attributes:
        whole: The same system in 1 - x and 1 - y, which closed forms solve by elimination.
        steps: From y, the function that takes x and True to the next x, or x and False to the
            next y. That is the dear part, so y is the outer unknown.
        inner: The threshold of x alone when y = 1, or None if the next x ignores x.
        coupling: Times 1 - y, it is the forcing of x.
    """

    whole: IrreducibleSystem
    steps: Callable[[Chance], Callable[[Chance, bool], Chance]]
    inner: Threshold | None
    coupling: Callable[[], Value]

    def solve(self, d: Domain) -> Value:
        if d.symbolic or (d.doubles and self.whole.reduced):
            return fixed_point(d, self.whole)
        return self.both(d)[:1]

    def both(self, d: Domain) -> Value:
        """The vector of 1 - x and 1 - y, in any domain but the exact one."""

        def next_y(y: Chance) -> Chance:
            step = self.steps(y)
            return step(self._x_given(d, y, step), False)

        def u_given(v: Value) -> Value:
            y = Chance(1 - v, v)
            return self._x_given(d, y, self.steps(y)).complement

        outer = ScalarSystem(next_y, self.whole.threshold, d.zero, complement_only=True)
        v = fixed_point(d, outer).complement
        return d.vector([d.zero if d.is_zero(v) else d.probability(d.monotone(u_given, v)), v])

    def _x_given(self, d: Domain, y: Chance, step: Callable[[Chance, bool], Chance]) -> Chance:
        if self.inner is None:
            return step(d.certain, True)
        forcing = d.times(self.coupling(), y.complement)
        system = ScalarSystem(lambda x: step(x, True), self.inner, forcing, complement_only=True)
        return fixed_point(d, system)
