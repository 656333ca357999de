"""``VaccinatedModel``: a population once a scheme has been carried out."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arithmetic.chance import Value
from ..arithmetic.domain import Domain
from ..arithmetic.errors import ParameterError, brief
from ..arithmetic.quantity import Quantity, quantity
from ..branching.multitype import MultitypeBranchingProcess
from ..models.base import PopulationModel
from ..models.households import HouseholdsModel
from ..models.multitype_network import MultitypeNetworkModel
from ..models.network_households import NetworkHouseholdsModel
from .by_type import factors_by_type, parse_typed_table, split_model
from .schemes import VaccinationStrategy, parse_table, path_of, require_solvable
from .setting import Setting
from .spread import Spread
from .vaccines import Vaccine


def setting_of(model: Any, vaccine: Any) -> Setting | None:
    """Check a model and a vaccine. A ``MultitypeNetworkModel`` has no setting."""
    if not isinstance(model, HouseholdsModel | NetworkHouseholdsModel | MultitypeNetworkModel):
        raise ParameterError(
            "model must be a HouseholdsModel, NetworkHouseholdsModel or MultitypeNetworkModel, "
            f"got {brief(model)}"
        )
    if not isinstance(vaccine, Vaccine):
        raise ParameterError(
            f"vaccine must be an AllOrNothingVaccine or a NonRandomVaccine, got {brief(vaccine)}"
        )
    if isinstance(model, MultitypeNetworkModel):
        factors_by_type(model, vaccine)
        return None
    return Setting(model, vaccine)


@dataclass(frozen=True, kw_only=True)
class VaccinatedModel(PopulationModel):
    """A population model after vaccination (Becker and Starczak 1997; Ball and Lyne 2002).

    ``scheme`` is a ``VaccinationStrategy``, or a dict ``{n: [x_n0, ..., x_nn]}`` of the shares of
    size-n households with 0 to n members vaccinated. With alpha_n the share of people in such
    households, and mu_nv their mean global contacts once a random member is contacted,

        coverage = sum of alpha_n x_nv v / n,    R_v = sum of alpha_n x_nv mu_nv

    in a ``HouseholdsModel``. On a network R_v is a Perron root. The first case is anybody,
    vaccinated or not, but somebody whom an all-or-nothing vaccine made immune infects nobody.

    >>> import exactepi as ee
    >>> model = ee.HouseholdsModel(households=2, period=ee.Exponential(mean=1),
    ...                            local_rate=1, global_rate=4)
    >>> after = ee.VaccinatedModel(model=model, vaccine=ee.AllOrNothingVaccine(efficacy=1),
    ...                            scheme={2: [0, 1, 0]})
    >>> after.coverage.exact(), after.r_star.exact(), after.outbreak_probability.exact()
    (1/2, 2, 1/4)
    """

    model: Any
    vaccine: Any
    scheme: Any
    _spread: Spread | MultitypeNetworkModel = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        setting, scheme = setting_of(self.model, self.vaccine), self.scheme
        if setting is None:
            if not isinstance(scheme, VaccinationStrategy):
                self._set("scheme", parse_typed_table(self, scheme, self.model))
            self._set("_spread", split_model(self.model, self.vaccine, self.scheme))
            return
        if not isinstance(scheme, VaccinationStrategy):
            self._set("scheme", parse_table(self, scheme, setting.sizes))
        elif isinstance(scheme.coverage, tuple):
            raise ParameterError(
                "coverage can be a list by type only for a MultitypeNetworkModel, "
                f"got {brief(scheme.coverage)}; to vary it, use a symbol and lambdify"
            )
        else:
            require_solvable(setting, scheme.name)
        self._set("_spread", Spread(setting, self.scheme))

    @property
    def r_star(self) -> Quantity:
        """R_v, the threshold parameter after vaccination."""
        return quantity(self._r_star, label="R_v")

    @property
    def coverage(self) -> Quantity:
        """The share of people who are vaccinated."""
        return quantity(self._coverage, label="c")

    @property
    def shares(self) -> Quantity:
        """The matrix x[n][v]: the share of size-n households with v members vaccinated.

        The rows of sizes that do not occur are 0. A ``MultitypeNetworkModel`` has no such matrix.
        """
        if not isinstance(self._spread, Spread):
            raise ParameterError("shares are by household size, so they need a single type")
        return quantity(self._table, label="x", shape=(self._spread.setting.sizes[-1] + 1,) * 2)

    @property
    def attack_rates(self) -> Quantity:
        """The shares of the unvaccinated and of the vaccinated that a major outbreak infects.

        With several types, entries 2i and 2i + 1 are type i's. A group with nobody in it has 0.
        """
        return quantity(self._attack_rates, label="z", shape=(self._groups,))

    @property
    def outbreak_probabilities(self) -> Quantity:
        """The probability of a major outbreak from a first case in each group of
        ``attack_rates``.
        """
        label = r"p_{\mathrm{maj}}"
        return quantity(self._outbreak_probabilities, label=label, shape=(self._groups,))

    @property
    def forward(self) -> MultitypeBranchingProcess:
        """The process of early spread, which survives with the outbreak probability."""
        return self._spread.forward

    @property
    def backward(self) -> MultitypeBranchingProcess:
        """The process of a susceptibility set, which survives with the attack rate."""
        return self._spread.backward

    @property
    def _groups(self) -> int:
        return 2 if isinstance(self._spread, Spread) else len(self._spread.degrees)

    @property
    def _is_on_a_path(self) -> bool:
        return getattr(self.scheme, "name", None) in ("equalising", "optimal", "worst")

    def _r_star(self, d: Domain) -> Value:
        if not isinstance(self._spread, Spread):
            return self._spread._r_star(d)
        setting = self._spread.setting
        if not self._is_on_a_path:
            return setting.r_v(d, self._spread._shares(d))
        path, coverage = path_of(d, setting, self.scheme.name, False), self.scheme._chance(d)
        r_v = setting.r_v(d, path.shares(d, coverage))
        is_forced = d.is_zero(coverage.value) or d.is_zero(coverage.complement)
        return r_v if is_forced else d.plus(r_v, path.slack)

    def _outbreak_probability(self, d: Domain) -> Value:
        return self._spread._outbreak_probability(d)

    def _attack_rate(self, d: Domain) -> Value:
        return self._spread._attack_rate(d)

    def _outbreak_probabilities(self, d: Domain) -> Value:
        return self._spread._outbreak_probabilities(d)

    def _attack_rates(self, d: Domain) -> Value:
        return self._spread._attack_rates(d)

    def _coverage(self, d: Domain) -> Value:
        if not isinstance(self._spread, Spread):
            return d.total(self._spread._population(d)[1::2])
        if isinstance(self.scheme, VaccinationStrategy):
            return self.scheme._chance(d).value
        return self._spread._headcount(d, self._spread.setting.sizes, True)

    def _table(self, d: Domain) -> Value:
        assert isinstance(self._spread, Spread)
        setting, shares = self._spread.setting, self._spread._shares(d)
        places = range(setting.sizes[-1] + 1)
        table = d.vector(
            d.vector(shares[n][v] if n in shares and v <= n else d.zero for v in places)
            for n in places
        )
        if not (d.doubles and self._is_on_a_path):
            return table
        path = path_of(d, setting, self.scheme.name, True)
        return np.where(path.is_near_a_turn(d, self.scheme._chance(d)), np.nan, table)
