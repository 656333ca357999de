"""``Vaccination``: what a vaccine can do in a population."""

from __future__ import annotations

from functools import lru_cache, partial
from typing import cast

import numpy as np
import sympy as sp

from ..arithmetic import Domain, Formula, Value
from ..arithmetic.numbers import Number
from ..arithmetic.parameters import Parametric, free_symbols, parametric
from ..arithmetic.signs import known_sign
from ..distributions.by_type import Listed
from ..populations.typed_households import TypedHouseholdPopulation
from ..quantities.quantity import ScalarQuantity, quantity
from ..solvers import Curve, Polyline, first_crossing
from ..solvers.perron.root import unit_root_margin
from ..support.errors import ParameterError
from .by_type import require_typed_strategy
from .contributions import Contributions
from .paths import equalising, whole_households
from .schemes import (
    Scheme,
    VaccinationStrategy,
    parse_strategy,
    path_of,
    require_solvable,
    strategy_shares,
)
from .vaccinated_model import Vaccinable, VaccinatedModel, contributions_of
from .vaccines import Vaccine

_COVERAGE = sp.Dummy("c", nonnegative=True)


@parametric(kw_only=True)
class Vaccination(Parametric):
    """A vaccine for a ``HomogeneousModel``, ``HouseholdsModel``, ``NetworkHouseholdsModel``,
    ``MultitypeHouseholdsModel`` or ``MultitypeNetworkModel`` (Becker and Starczak 1997; Ball and
    Lyne 2002).

    >>> import exactepi as ee
    >>> model = ee.HouseholdsModel(households={1: 1, 3: 1}, period=ee.Exponential(mean=1),
    ...                            local_rate=1, global_rate=1)
    >>> vaccination = ee.Vaccination(model=model, vaccine=ee.AllOrNothingVaccine(efficacy=1))
    >>> vaccination.critical_coverage("optimal").exact()
    1/4
    >>> vaccination.with_scheme("households", coverage="1/4").r_star.exact()
    45/32
    """

    model: Vaccinable
    vaccine: Vaccine

    def __post_init__(self) -> None:
        contributions_of(self.model, self.vaccine)

    def with_scheme(
        self, scheme: str | Scheme, coverage: Number | Listed[Number] | None = None
    ) -> VaccinatedModel:
        """The population after a strategy, given by its name and a coverage, or after a scheme
        ``{n: [x_n0, ..., x_nn]}``. See ``VaccinationStrategy`` and ``VaccinatedModel``.
        """
        if isinstance(scheme, str):
            scheme = VaccinationStrategy(scheme, cast(Number, coverage))
        elif coverage is not None:
            raise ParameterError("coverage goes with a strategy's name; a scheme has its own")
        return VaccinatedModel(model=self.model, vaccine=self.vaccine, scheme=scheme)

    def critical_coverage(self, strategy: str = "optimal") -> ScalarQuantity:
        r"""The least coverage at which the strategy gives $R_v \le 1$, which is 0 if $R_* \le 1$.

        If no coverage is enough, evaluating it raises ``ParameterError`` with the least $R_v$.
        """
        strategy, contributions = (
            parse_strategy(strategy),
            contributions_of(self.model, self.vaccine),
        )
        if contributions is None:
            require_typed_strategy(strategy)
        else:
            require_solvable(contributions, strategy)
        return quantity(self._critical, strategy, label=rf"c_{{\mathrm{{{strategy}}}}}")

    def _critical(self, d: Domain, strategy: str) -> Value:
        contributions = d.remember(
            ("contributions", self), lambda: contributions_of(self.model, self.vaccine)
        )
        shape: Curve | Polyline
        if contributions is not None and contributions.is_linear and strategy != "individuals":
            shape = _polyline(contributions, strategy)
            shortfall = f'the least R_v for "{strategy}" is'
        else:
            shape = self._curve(contributions, strategy)
            only_helps = shape.rise == 0
            shortfall = "the least R_v is" if only_helps else "with everybody vaccinated it is"

        def out_of_reach(least: float, where: str) -> ParameterError:
            return ParameterError(
                f"even full coverage cannot bring R_v down to 1{where and f' at {where}'}: "
                f"{shortfall} {least:.10g}"
            )

        return first_crossing(d, shape, out_of_reach)

    def _curve(self, contributions: Contributions | None, strategy: str) -> Curve:
        """R_v against the coverage, with det(I - W) as its margin.

        The degree is at most the rank of W times the degree of its entries in the coverage.
        """
        corners: Formula = _no_corners
        if contributions is None:
            model = cast(TypedHouseholdPopulation, self.model)
            largest = max(sum(counts) for counts, _ in model.households)
            # On a network, the rows for a vaccinated and an unvaccinated parent are equal.
            rank = 2 * model._types
            after = _at_any_coverage(self, strategy)
            r_v, margin = partial(_at_coverage, after), partial(_typed_margin, after)
        else:
            largest = contributions.sizes[-1]
            rank = 1 if contributions.is_linear else 2
            r_v, margin = (partial(f, contributions, strategy) for f in (_r_v, _margin))
            if strategy == "equalising":
                corners = partial(_corners, contributions)
        degree = rank * (largest if strategy == "individuals" else 1)
        return Curve(r_v, margin, degree, corners, _rise(self.vaccine), free_symbols(self))


def _rise(vaccine: Vaccine) -> sp.Expr:
    """It is not above 0 if no factor is above 1, so that each dose can only remove contacts."""
    doubtful = [f for f in sp.flatten(vaccine._factors) if known_sign(f - 1) not in (-1, 0)]
    if not all(factor.free_symbols for factor in doubtful):
        return sp.S.One
    return sp.Max(*doubtful, evaluate=False) - 1 if doubtful else sp.S.Zero


def _no_corners(d: Domain) -> Value:
    return d.vector([d.zero, d.one])


def _corners(contributions: Contributions, d: Domain) -> Value:
    """The coverages at which the equalising scheme turns to households with fewer left."""
    inner = np.cumsum(equalising(contributions).lengths(d), axis=0)[:-1]
    return d.join(d.vector([d.zero]), inner, d.vector([d.one]))


def _polyline(contributions: Contributions, strategy: str) -> Polyline:
    """R_v against the coverage, where it is linear on each stage."""
    path = partial(path_of, contributions=contributions, strategy=strategy, strict=False)
    return Polyline(
        start=lambda d: whole_households(contributions).r_v(d)[0],
        lengths=lambda d: path(d).lengths(d),
        levels=lambda d: d.plus(path(d).r_v(d), path(d).slack),
    )


@lru_cache(maxsize=16)
def _at_any_coverage(vaccination: Vaccination, strategy: str) -> VaccinatedModel:
    """Splitting a model's types takes as long as several evaluations of it."""
    return vaccination.with_scheme(strategy, _COVERAGE)


def _at_coverage(population: VaccinatedModel, d: Domain, coverage: Value) -> Value:
    return population._r_star(d.bind(_COVERAGE, coverage))


def _typed_margin(population: VaccinatedModel, d: Domain, coverage: Value) -> Value:
    return unit_root_margin(d, population.forward._map.matrix(d.bind(_COVERAGE, coverage)))


def _r_v(contributions: Contributions, strategy: str, d: Domain, coverage: Value) -> Value:
    return contributions.r_v(
        d, strategy_shares(d, contributions, strategy, d.with_complement(coverage))
    )


def _margin(contributions: Contributions, strategy: str, d: Domain, coverage: sp.Expr) -> sp.Expr:
    """det(I - W), which is 0 at the threshold and has no square root in it."""
    if contributions.is_linear:
        return 1 - _r_v(contributions, strategy, d, coverage)
    w = contributions.matrix(
        d, strategy_shares(d, contributions, strategy, d.with_complement(coverage))
    )
    return (1 - w[0, 0]) * (1 - w[1, 1]) - w[0, 1] * w[1, 0]
