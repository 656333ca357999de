"""Every public model gives the same answers in every arithmetic, at extreme legal parameters.

To add a model, give ``MODELS`` a function that builds it from ``Parameters``. Its quantities are
found by themselves.
"""

# ruff: noqa: C408 - the dicts hold keyword arguments

import inspect
import math
import re
from contextlib import suppress

import numpy as np
import pytest
import sympy as sp
from hypothesis import event, given, note, settings
from hypothesis import strategies as st

import exactepi as ee
from exactepi.arithmetic.domains.exact import ExactDomain
from exactepi.arithmetic.parameters import Parametric
from exactepi.branching.survival import Process
from exactepi.distributions.joint_results import JointDistribution
from exactepi.distributions.law import Law

from .strategies import Parameters


def households(p, unbounded=True):
    return dict(
        households=p.sizes(unbounded), period=p.period(), local_rate=p.rate_by_size(p.rate),
        global_rate=p.rate_by_size(p.finite),
    )  # fmt: skip


def clustered(p):
    return dict(
        households=p.sizes(unbounded=False), degree=p.degree(), r=p.pick(0, 1, "-1/2"),
        quantiles=p.pick(1, 2), rewiring=p.probability(),
    )  # fmt: skip


def vaccination(p):
    vaccine = p.pick(
        lambda: ee.AllOrNothingVaccine(efficacy=p.probability()),
        lambda: ee.NonRandomVaccine(susceptibility=p.probability(), infectivity=p.probability()),
    )()
    model = ee.HouseholdsModel(**households(p, unbounded=False))
    return dict(model=model, vaccine=vaccine)


def strategy_name(p):
    return p.pick("individuals", "households", "optimal")


def vaccinated(p):
    arguments = vaccination(p)
    if p.pick(True, False):
        return dict(**arguments, scheme=ee.VaccinationStrategy(strategy_name(p), p.probability()))
    share, sizes = p.probability(), arguments["model"].households._values
    return dict(**arguments, scheme={n: [1 - share, *[0] * (n - 1), share] for n in sizes})


def recovery(p):
    return dict(recovery_rate=p.positive(), initial_share=p.pick(0, "1e-60", "1/4"))


def spread(p):
    return dict(local_rate=p.finite(), global_rate=p.finite(), **recovery(p))


def matrix(entry):
    return [[entry(), entry()], [entry(), entry()]]


def graph(p):
    return [[0, p.rate(), p.rate()], [1, 0, p.rate()], [0, p.rate(), 0]]


MODELS = {
    ee.Household: lambda p: dict(
        susceptibles=p.pick(2, 0, 4), infectives=p.pick(1, 0, 2), period=p.period(),
        rate=p.rate(), outside_escape=p.probability(),
    ),
    ee.GreenwoodEpidemic: lambda p: dict(
        susceptibles=p.pick(2, 0, 4), infectives=p.pick(1, 0, 2), p=p.probability()
    ),
    ee.EnkoEpidemic: lambda p: dict(
        susceptibles=p.pick(2, 0, 1, 4), infectives=p.pick(1, 0, 2), contacts=p.finite()
    ),
    ee.MultitypeHousehold: lambda p: dict(
        susceptibles=[1, 2], infectives=[p.pick(1, 0), 0], periods=[p.period(), p.period()],
        rates=matrix(p.rate), outside_escape=[p.probability(), 1],
    ),
    ee.BranchingProcess: lambda p: dict(
        offspring=p.degree(), first_offspring=p.pick(lambda: None, p.degree)()
    ),
    ee.HomogeneousModel: lambda p: dict(period=p.period(), rate=p.finite()),
    ee.HouseholdsModel: households,
    ee.NetworkHouseholdsModel: lambda p: dict(
        households=p.sizes(), degree=p.by_size(p.degree), period=p.period(),
        local_rate=p.rate_by_size(p.rate), global_rate=p.rate_by_size(p.rate),
    ),
    ee.CasualContactsModel: lambda p: dict(
        degree=p.degree(), period=p.period(), local_rate=p.rate(), global_rate=p.finite()
    ),
    ee.GreatCircleModel: lambda p: dict(
        period=p.period(), global_rate=p.finite(),
        local_rate=p.pick(p.rate, lambda: [p.rate(), p.rate()])(),
    ),
    ee.GraphEpidemic: lambda p: dict(
        rates=graph(p), period=p.period(), infectives=p.pick([0], [1, 2], [])
    ),
    ee.TwoLevelMixingModel: lambda p: dict(
        local_rates=graph(p), period=p.period(), global_rate=p.finite()
    ),
    ee.MultitypeHouseholdsModel: lambda p: dict(
        households={(1, 0): 1, p.pick((0, 1), (1, 1), (1, 2)): p.finite()},
        periods=[p.period(), ee.Constant(1)], local_rates=matrix(p.rate),
        global_rates=matrix(p.finite),
    ),
    ee.OverlappingGroupsModel: lambda p: dict(
        households=p.sizes(unbounded=False), workplaces=p.pick(2, 1, 3), period=p.period(),
        household_rate=p.rate(), workplace_rate=p.rate(), global_rate=p.finite(),
    ),
    ee.HierarchicalSchoolsModel: lambda p: dict(
        households=p.pick(2, 1), households_per_school=p.pick(2, 1), household_rate=p.rate(),
        school_rate=p.rate(), global_rate=p.finite(),
    ),
    ee.ClusteredNetwork: clustered,
    ee.ClusteredNetworkModel: lambda p: dict(
        network=ee.ClusteredNetwork(**clustered(p)), period=p.period(), rate=p.rate()
    ),
    ee.MultitypeNetworkModel: lambda p: dict(
        households={(1, 1): 1, (1, 0): (single := p.finite()), (0, 1): single},
        degrees=[[p.degree(), cross := p.pick(0, 1, 2)], [cross, p.pick(0, 2)]],
        periods=[p.period(), ee.Constant(1)], local_rates=matrix(p.rate),
        global_rates=matrix(p.rate),
    ),
    ee.Vaccination: vaccination,
    ee.VaccinatedModel: vaccinated,
    ee.KermackMcKendrickModel: lambda p: dict(rate=p.finite(), **recovery(p)),
    ee.MultitypeKermackMcKendrickModel: lambda p: dict(
        shares=[1, p.finite()], rates=matrix(p.finite), recovery_rates=[1, p.positive()],
        initial_share=p.pick(0, "1e-60", "1/4"),
    ),
    ee.DeterministicHouseholdsModel: lambda p: dict(
        households=p.sizes(unbounded=False), **spread(p)
    ),
    ee.EffectiveDegreeModel: lambda p: dict(degree=p.degree(), **spread(p)),
    ee.ApproximateEffectiveDegreeModel: lambda p: dict(degree=p.pick(3, 2), **spread(p)),
}  # fmt: skip

CALLS = {
    "probability": lambda p: p.pick(0, 1, 2, 12),
    "pgf": lambda p: p.probability(),
    "critical_coverage": strategy_name,
    "size_after": lambda p: p.pick(1, 0, 2),
    "chain_probability": lambda p: p.pick([1], [], [1, 1], [2, 1]),
    "growth_rate": lambda p: p.pick(lambda: None, lambda: ee.Gamma(shape=2, scale=p.positive()))(),
    "extinction_probability": lambda p: p.pick(None, 0, 1, 3),
    "survival_probability": lambda p: p.pick(1, 3),
}
"""The methods that give quantities, with their arguments."""

SURVIVAL = re.compile("attack_rates?|(outbreak|survival)_probabilit(y|ies)|final_sizes?")
"""These may be off by 1e-14 instead."""


def features(holder, calls=CALLS):
    """The names of the members that may lead to quantities."""
    members = inspect.getmembers(type(holder))
    names = [name for name, member in members if isinstance(member, property) or name in calls]
    laws = ["offspring", "first_offspring"] if isinstance(holder, Process) else []
    return [name for name in names if name[0] != "_" and name != "equations"] + laws


def draw_path(p, holder, calls=CALLS):
    """The steps from a model to one of its quantities, as names with any arguments."""
    path = []
    while not isinstance(holder, ee.Quantity):
        if not (names := features(holder, calls)):
            return None
        name = p.pick(*names)
        arguments = [calls[name](p)] if name in calls else []
        if arguments and isinstance(holder, JointDistribution):
            arguments = [[*arguments, calls[name](p)]]
        path.append((name, *arguments))
        try:
            holder = follow(holder, path[-1:])
        except ee.ParameterError:  # as a growth rate is refused for most periods
            if name != "growth_rate":
                raise
            return None
    return path


def follow(holder, path):
    for name, *arguments in path:
        holder = getattr(holder, name)(*arguments) if arguments else getattr(holder, name)
    return holder


def outcome(compute):
    """The doubles, or None if the parameters leave the quantity undefined."""
    try:
        return np.array(compute(), dtype=object).astype(float)
    except ee.ParameterError:
        return None


def exactly(value):
    return sp.oo if value == math.inf else sp.Rational(value)


def check_all_arithmetics(model, draw):
    p = Parameters(draw)
    holder = model(**MODELS[model](p))
    if (path := draw_path(p, holder)) is None:
        return
    note(f"{holder!r} {path} at {p.values}")
    general = follow(holder, path)
    values = {symbol: exactly(value) for symbol, value in p.values.items()}
    try:
        truth = outcome(lambda: general.subs(values).certified(14))
    except (ee.PrecisionError, ee.LimitError):  # a refusal leaves nothing to compare with
        event("not proven")
        return

    function = general.lambdify(*p.values)
    found = {
        "numeric": outcome(lambda: general.subs(values).numeric()),
        "lambdify": outcome(lambda: function(*p.values.values())),
    }
    if truth is None:
        event("undefined")
        assert found == dict.fromkeys(found), "only some arithmetics refuse"
        return
    # Beside an ordinary point, so that no parameter is the same throughout the batch.
    if p.values and outcome(lambda: function(*[0.375] * len(p.values))) is not None:
        found["batch"] = outcome(lambda: function(*([x, 0.375] for x in p.values.values()))[0])
    if all(x in (0, math.inf) or 2 * x == round(2 * x) < 7 for x in p.values.values()):
        with suppress(ee.NoClosedFormError, ee.LimitError):
            closed = general.subs(values)._exact_in(ExactDomain(glance=True))
            found["exact"] = np.vectorize(lambda x: float(sp.N(x, 30)), [float])(closed)

    is_survival = SURVIVAL.fullmatch(path[-1][0])
    for arithmetic, doubles in found.items():
        assert doubles is not None, f"only {arithmetic} refuses"
        assert doubles.shape == truth.shape == general.shape
        atol = 1e-14 if is_survival else 1e-280
        np.testing.assert_allclose(doubles, truth, 1e-10, atol, equal_nan=False, err_msg=arithmetic)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.__name__)
@settings(max_examples=3)
@given(data=st.data())
def test_the_arithmetics_agree(model, data):
    check_all_arithmetics(model, data.draw)


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.__name__)
@settings(max_examples=40)
@given(data=st.data())
def test_the_arithmetics_agree_at_many_more_points(model, data):
    check_all_arithmetics(model, data.draw)


def test_every_public_model_is_compared():
    """A model holds parameters, has a member that leads to quantities, and is no input law."""
    classes = (getattr(ee, name) for name in ee.__all__)
    holders = [c for c in classes if inspect.isclass(c) and issubclass(c, Parametric)]
    holders = [c for c in holders if not issubclass(c, ee.Quantity | Law)]
    assert {c for c in holders if features(object.__new__(c))} == set(MODELS)
