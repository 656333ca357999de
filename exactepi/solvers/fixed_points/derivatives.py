"""How the solution of each kind of monotone system moves with a parameter.

Off its threshold the greatest solution is a simple root. At the threshold it meets the root 0,
which is divided out.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...arithmetic import Chance, Domain, Formula, Value
from ...arithmetic.domains.base import Undecided, Unstable, elementwise
from ...arithmetic.domains.double_jets import DoubleJets
from ...arithmetic.domains.jet_domain import JetDomain
from ...arithmetic.domains.taylor import TaylorDomain
from ...arithmetic.jets import Jet, NoDerivative, NotOnJets, at_point, jets_in, terms_of
from ...arithmetic.power_series import Series, constant_term
from ...arithmetic.series_arrays import constants
from ...arithmetic.shaking import recalled
from ..continuation import continued_roots
from ..implicit import implicit_root, implicit_roots, null_vector, shifted
from ..matrices import cyclic_classes
from ..perron.root import dominant_last, perron_root
from .concave.structure import ConcaveMap
from .concave.system import ConcaveSystem
from .exponential import ExponentialSystem
from .irreducible import IrreducibleSystem
from .pair import PairSystem
from .scalar import ScalarSystem
from .separate import SeparateSystems
from .system import MonotoneSystem, fixed_point, with_derivatives
from .threshold import Threshold

_FAINT = 1e-8  # a forced solution that doubles may have only absolutely, or take for 0
_NEAR_THRESHOLD = 1e-7  # where doubles leave the choice of side to balls


@with_derivatives.register(ScalarSystem)
def _scalar(
    system: ScalarSystem, d: JetDomain | DoubleJets, sooner: Formula = lambda _: None
) -> Chance:
    """``sooner`` may give the solution at the point."""
    if isinstance(d, TaylorDomain):
        return system.solve(d)  # its constant term comes from ``bracketed_root``
    if isinstance(d, DoubleJets):
        return _chance_in_doubles(system, d, system.threshold, system.forcing)

    def image(u: Value) -> Value:
        return d.vector([system.step(Chance(1 - u[0], u[0])).complement])

    side = _side(d, system.threshold, system.forcing)
    if side is not None:
        return ~d.with_complement(_leaving_zero(d, image, 1)[0]) if side > 0 else d.certain

    def step(x: Chance) -> Chance:
        found = system.step(x)
        return Chance(at_point(found.value), at_point(found.complement))

    with d.at_constants() as plain:
        # A search at full accuracy ends in a narrower ball, whose width a derivative magnifies.
        whole = replace(system, step=step, step_in=None, forcing=at_point(system.forcing))
        start = sooner(plain) or whole.solve(plain)

    def moved(by: Value) -> Chance:
        return Chance(start.value - by, start.complement + by)

    def residual(by: Value) -> Value:
        return moved(by).complement - system.step(moved(by)).complement

    return moved(implicit_root(d, residual, d.zero))


def _chance_in_doubles(
    system: MonotoneSystem[Chance], d: DoubleJets, threshold: Threshold, forcing: Value
) -> Chance:
    with d.at_constants():
        start = recalled(lambda: system.solve(d))
    found, is_near = system.continued(d, start), _is_near(d, threshold, forcing)
    return Chance(*(np.where(is_near, np.nan, part) for part in d.parts(found)))


@with_derivatives.register(SeparateSystems)
def _separate(system: SeparateSystems, d: JetDomain | DoubleJets) -> Chance:
    if isinstance(d, DoubleJets):
        each = Threshold(lambda e: e.vector(1 - gap(e) for gap in system.gaps), system.shortfall)
        return _chance_in_doubles(system, d, each, system.forcings)

    def tangent(which: slice, x: Chance) -> tuple[Chance, Value]:
        image, slopes = system.tangent(which, x)
        return Chance(at_point(image.value), at_point(image.complement)), at_point(slopes)

    plain = replace(system, tangent=tangent, forcings=at_point(system.forcings))

    def alone(k: int) -> Chance:
        def step(x: Chance) -> Chance:
            return system.step(slice(k, k + 1), d.chances([x]))[0]

        threshold = Threshold(lambda e: 1 - system.gaps[k](e), system.shortfall)
        scalar = ScalarSystem(step, threshold, system.forcings[k])
        return _scalar(scalar, d, lambda e: plain.by_tangents(e, k))

    return d.chances(map(alone, range(len(system.gaps))))


@with_derivatives.register(PairSystem)
def _pair(system: PairSystem, d: JetDomain | DoubleJets) -> Value:
    return _irreducible(system.whole, d, None if d.symbolic else system.both)


@with_derivatives.register(ExponentialSystem)
def _exponential(system: ExponentialSystem, d: JetDomain | DoubleJets) -> Value:
    forcing, slope = system.slope * system.seed, system.slope * (1 - system.seed)
    threshold = Threshold(lambda e: e(slope), lambda e: e.one)

    def step(x: Chance) -> Chance:
        return d.decay(d(forcing) + d(slope) * x.complement)

    return fixed_point(d, ScalarSystem(step, threshold, d(forcing))).complement


@with_derivatives.register(IrreducibleSystem)
def _irreducible(
    system: IrreducibleSystem, d: JetDomain | DoubleJets, solve: Formula | None = None
) -> Value:
    """``solve`` may be a better way to all the unknowns at the point."""
    count, helpers, whole = len(system.names), system.helpers(), system.with_helpers()

    def image(u: Value) -> Value:
        return system.image(d, u, *system.given)

    def at_constants(strip: Callable[[Value], Value]) -> IrreducibleSystem:
        return replace(whole, forcing=strip(system.forcing), given=tuple(map(strip, system.given)))

    if isinstance(d, TaylorDomain):
        is_series = isinstance(system.forcing, Series) and not d.is_zero(system.forcing)
        if is_series and d.is_zero(constant_term(system.forcing)):
            start = d.zeros(count + helpers)  # moments are asked for below threshold only
        else:
            start = fixed_point(d.of_constants, at_constants(constant_term))
        return (continued_roots(d, lambda u: u - image(u), start) if is_series else start)[:count]
    if isinstance(d, DoubleJets):
        with d.at_constants() as plain:
            start = recalled(lambda: (solve or at_constants(constants).solve)(plain))
        is_near = _is_near(d, system.threshold, system.forcing)
        return np.where(is_near, np.nan, whole.continued(d, start)[:count])
    side = _side(d, system.threshold, system.forcing)
    if side is not None:
        return (_leaving_zero(d, image, count + helpers) if side > 0 else d.zeros(count))[:count]
    with d.at_constants():
        start = (solve or at_constants(at_point).solve)(d.plain)
    if len(start) < count + helpers:  # it is the system's ``full`` solution, and no simple root
        raise NotOnJets("a threshold at which every contact is made")
    return implicit_roots(d, lambda u: u - image(u), start)[:count]


@with_derivatives.register(ConcaveSystem)
def _concave(system: ConcaveSystem, d: JetDomain | DoubleJets) -> Value:
    def find() -> Value:
        if isinstance(d, DoubleJets):
            return _concave_in_doubles(system, d)
        return _concave_unknowns(system, d)

    u = d.remember((system.g, "derivatives"), find)
    outcome = system.outcome(u)
    if isinstance(d, DoubleJets):  # the outcome is then 0 whatever a truncation has left out
        is_zero, defect = (u == 0).all(axis=0), system.defect(d)
        is_zero = is_zero if defect is None else is_zero & (defect == 0)
        return np.where(is_zero & np.isfinite(outcome), 0.0, outcome)
    if jets_in(u) and not d.nonzero(at_point(u)).any():  # only there is the outcome plainly 0
        return elementwise(_starting_at, outcome, system.outcome(at_point(u)))
    return outcome


def _starting_at(value: Value, first: Value) -> Value:
    return value.starting_at(at_point(first)) if type(value) is Jet else value


def _concave_unknowns(system: ConcaveSystem, d: JetDomain) -> Value:
    g = system.g
    certain, positive = g.classify(d)
    free = np.flatnonzero(positive & ~certain)
    u = d.vector(d.one if is_positive else d.zero for is_positive in positive)

    def filled(x: Value) -> Value:
        whole = u.copy()
        whole[free] = x
        return whole

    def image(x: Value) -> Value:
        return g(d, filled(x))[free]

    if not len(free):
        return u
    is_unforced = g.defects(d) is None and not certain.any()
    if d.ties and is_unforced and d.signs_near(lambda e: perron_root(e, g.matrix(e)) - 1)[0] == 0:
        return filled(_leaving_zero(d, image, len(free)))
    # A type may matter near the point and not at it, as the vaccinated do at a coverage of 0.
    needed = replace(g, needed=lambda e: e.vector(e.one if p else e.zero for p in positive))
    start = ConcaveSystem(needed, lambda x: x).solve(d.at_point())
    if _has_hidden_spread(d, needed, start):
        start = ConcaveSystem(_in_the_limit(d, needed), lambda x: x).solve(d.at_point())
    start = start[free]
    # A model may give 0 to a type that is absent at the point. If no cycle passes through such
    # types, a step of the map for each of them gives their limits.
    is_zero = ~d.nonzero(start)[:, 0]
    for _ in range(is_zero.sum()):
        start = np.where(is_zero, at_point(image(start)), start)
        if not d.nonzero(start[is_zero]).any():
            break
    return filled(implicit_roots(d, lambda x: x - image(x), start))


def _has_hidden_spread(d: JetDomain, g: ConcaveMap, start: Value) -> bool:
    """Whether people who are absent at the point move the solution, however few they are."""
    is_zero = ~d.nonzero(start)[:, 0]
    is_absent = is_zero & g.mattering(d.at_point())[:, 0]
    edges = d.nonzero(at_point(g.matrix(d)))[..., 0]
    new = edges & ~d.nonzero(g.matrix(d.at_point()))[..., 0] | edges & np.outer(*[is_absent] * 2)
    if new[np.ix_(~is_zero, ~is_zero)].any():
        return True
    cycles = cyclic_classes(edges) if is_absent.any() else ()
    return any(new[np.ix_(members, members)].any() for members in cycles)


def _in_the_limit(d: JetDomain, g: ConcaveMap) -> ConcaveMap:
    """What the map tends to at the point, which is not what it is there."""
    if d.symbolic:
        raise NotOnJets("a type that is absent at the point")

    def limit(e: Domain, formula: Formula) -> Value:
        if e.doubles:
            raise Unstable
        return at_point(formula(d))

    def pgf(e: Domain, s: Chance) -> Chance:
        return d.at_point().with_complement(limit(e, lambda f: g.pgf(f, s).value))

    slopes, defects = (partial(limit, formula=formula) for formula in (g.slopes, g.defects))
    return replace(g, pgf=pgf, slopes=slopes, defects=defects, guide=None)


def _concave_in_doubles(system: ConcaveSystem, d: DoubleJets) -> Value:
    g = system.g
    with d.at_constants() as plain:
        start = recalled(lambda: ConcaveSystem(g, lambda x: x).solve(plain))
        slopes = g.matrix(plain)
        is_near = ~(abs(perron_root(plain, slopes) - 1) > _NEAR_THRESHOLD)
        # With one class above threshold, another may yet be at its own.
        is_near = is_near | (start > 0).any(axis=0) & ((start == 0) & slopes.any(axis=1)).any(
            axis=0
        )
        if (defects := g.defects(plain)) is not None:
            is_near = is_near | (defects > 0).any(axis=0) & (start.max(axis=0) < _FAINT)
    matters = (start > 0) | slopes.any(axis=1)
    found = implicit_roots(d, lambda u: u - np.where(matters, g(d, u), 0.0), start)
    return np.where(is_near, np.nan, found)


def _is_near(d: DoubleJets, threshold: Threshold, forcing: Value) -> Value:
    if (constants(forcing) > 0).all():
        return False
    with d.at_constants():
        return (constants(forcing) == 0) & ~(abs(threshold.excess(d)) > _NEAR_THRESHOLD)


def _side(d: JetDomain, threshold: Threshold, forcing: Value) -> int | None:
    """If the solution is 0 at the point, 1 where it leaves 0 there and -1 where it does not."""
    if not (d.derivatives and d.is_zero(forcing)):
        return None
    try:
        at, past = d.signs_near(threshold.excess)
    except (NoDerivative, Undecided):
        # A mean with a pole or a leap to infinity has no series. By Fatou's lemma it is no less
        # near the point than at it.
        if threshold.sign(d.at_point()) == 1:
            return None
        raise
    if at > 0 and threshold.sign(d.at_point()) in (0, -1):
        raise NotOnJets("the people who keep up the spread are absent at the point")
    if at == 0 and d.at_point().is_zero(threshold.shortfall(d.at_point())):
        d.require_side(threshold.excess)
        if past:
            raise NoDerivative("the quantity leaps at this threshold")
    return None if at > 0 or past == 0 else past


def _leaving_zero(d: JetDomain, image: Callable[[Value], Value], size: int) -> Value:
    """The solution u = t v of u = image(u) that leaves 0 at a threshold.

    The last entry of v is 1. Then image(t v) / t = v has a simple root, at which t is 0 and v is
    the eigenvector of the slopes (Crandall and Rabinowitz 1971). The series of t starts at the same
    order as that of the slope less 1, whose tie has just been found.
    """
    leading = d.ties[-1].order
    h, order = d.variable(0, 1), np.arange(size)
    v = d.zeros(0)
    if size > 1:
        axes = (d.vector(h if i == j else d.zero for i in order) for j in order)
        slopes = d.vector(d.vector(d.zero + terms_of(x, 2)[1] for x in image(u)) for u in axes).T
        order = dominant_last(d.at_point(), slopes)
        v = null_vector(d, shifted(d, d.one, slopes[np.ix_(order, order)]))

    def solution(x: Value) -> Value:
        return (d.join(x[:-1], d.vector([d.one])) * x[-1])[np.argsort(order)]

    def residual(x: Value) -> Value:
        moved = image(solution(x))[order]
        from_zero = (y.starting_at(d.zero) if type(y) is Jet else d.zero for y in moved)
        return d.join(x[:-1], d.vector([d.one])) - d.vector(y / x[-1] for y in from_zero)

    guess = d.join(v, d.vector([d.variable(*[0] * leading, 1)]))
    return solution(implicit_roots(d, residual, guess, leading))
