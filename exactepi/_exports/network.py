"""Public names."""

from ..distributions.joint_transform import JointLaplaceTransform
from ..models.by_size import BySize, FrequencyDependent

__all__ = ["BySize", "FrequencyDependent", "JointLaplaceTransform"]
