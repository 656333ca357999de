"""Public names."""

from ..deterministic.approximate_degree import ApproximateEffectiveDegreeModel
from ..deterministic.effective_degree import EffectiveDegreeModel
from ..deterministic.households import DeterministicHouseholdsModel
from ..deterministic.kermack_mckendrick import (
    KermackMcKendrickModel,
    MultitypeKermackMcKendrickModel,
)
from ..deterministic.trajectory import IntegrationError, Trajectory
from ..models.schools import HierarchicalSchoolsModel

__all__ = [
    "ApproximateEffectiveDegreeModel",
    "DeterministicHouseholdsModel",
    "EffectiveDegreeModel",
    "HierarchicalSchoolsModel",
    "IntegrationError",
    "KermackMcKendrickModel",
    "MultitypeKermackMcKendrickModel",
    "Trajectory",
]
