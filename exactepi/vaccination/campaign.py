"""``Vaccination``: what a vaccine can do in a population."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy as sp

from ..arithmetic.chance import Value
from ..arithmetic.domain import Domain
from ..arithmetic.errors import ParameterError
from ..arithmetic.numbers import Number
from ..arithmetic.parameters import Parametric
from ..arithmetic.quantity import Quantity, quantity
from .by_type import require_typed_strategy
from .critical import along_path, by_root
from .population import VaccinatedModel, setting_of
from .schemes import VaccinationStrategy, parse_strategy, require_solvable, strategy_shares
from .setting import Setting

_COVERAGE = sp.Dummy("c", nonnegative=True)


@dataclass(frozen=True, kw_only=True)
class Vaccination(Parametric):
    """A vaccine for a ``HouseholdsModel``, ``NetworkHouseholdsModel`` or
    ``MultitypeNetworkModel`` (Becker and Starczak 1997; Ball and Lyne 2002).

    >>> import exactepi as ee
    >>> model = ee.HouseholdsModel(households={1: 1, 3: 1}, period=ee.Exponential(mean=1),
    ...                            local_rate=1, global_rate=1)
    >>> vaccination = ee.Vaccination(model=model, vaccine=ee.AllOrNothingVaccine(efficacy=1))
    >>> vaccination.critical_coverage("optimal").exact()
    1/4
    >>> vaccination.with_scheme("households", coverage="1/4").r_star.exact()
    45/32
    """

    model: Any
    vaccine: Any

    def __post_init__(self) -> None:
        setting_of(self.model, self.vaccine)

    def with_scheme(self, scheme: Any, coverage: Number = None) -> VaccinatedModel:
        """The population after a strategy, given by its name and a coverage, or after a scheme
        ``{n: [x_n0, ..., x_nn]}``. See ``VaccinationStrategy`` and ``VaccinatedModel``.
        """
        if isinstance(scheme, str):
            scheme = VaccinationStrategy(scheme, coverage)
        elif coverage is not None:
            raise ParameterError("coverage goes with a strategy's name; a scheme has its own")
        return VaccinatedModel(model=self.model, vaccine=self.vaccine, scheme=scheme)

    def critical_coverage(self, strategy: str = "optimal") -> Quantity:
        """The least coverage at which the strategy gives R_v <= 1, which is 0 if R* <= 1.

        If full coverage is not enough, evaluating it raises ``ParameterError`` with the least R_v.
        """
        strategy, setting = parse_strategy(strategy), setting_of(self.model, self.vaccine)
        if setting is None:
            require_typed_strategy(strategy)
        else:
            require_solvable(setting, strategy)
        return quantity(self._critical, strategy, label=rf"c_{{\mathrm{{{strategy}}}}}")

    def _critical(self, d: Domain, strategy: str) -> Value:
        setting = d.remember(("setting", self), lambda: setting_of(self.model, self.vaccine))
        if setting is not None and setting.is_linear and strategy != "individuals":
            return along_path(d, setting, strategy)
        factors = sp.flatten(self.vaccine._factors)
        only_helps = all((1 - factor).is_nonnegative for factor in factors)
        shortfall = "the least R_v is" if only_helps else "with everybody vaccinated it is"
        if setting is None:
            r_v = partial(_at_coverage, self.with_scheme(strategy, _COVERAGE))
            return by_root(d, r_v, lambda e, c: 1 - r_v(e, c), shortfall)
        return by_root(
            d, partial(_r_v, setting, strategy), partial(_margin, setting, strategy), shortfall
        )


def _at_coverage(population: VaccinatedModel, d: Domain, coverage: Value) -> Value:
    return population._r_star(d.bind(_COVERAGE, coverage))


def _r_v(setting: Setting, strategy: str, d: Domain, coverage: Value) -> Value:
    return setting.r_v(d, strategy_shares(d, setting, strategy, d.with_complement(coverage)))


def _margin(setting: Setting, strategy: str, d: Domain, coverage: sp.Expr) -> sp.Expr:
    """det(I - W), which is 0 at the threshold and has no square root in it."""
    if setting.is_linear:
        return 1 - _r_v(setting, strategy, d, coverage)
    w = setting.matrix(d, strategy_shares(d, setting, strategy, d.with_complement(coverage)))
    return (1 - w[0, 0]) * (1 - w[1, 1]) - w[0, 1] * w[1, 0]
