"""Public names."""

from ..models.casual_contacts import CasualContactsModel, GreatCircleModel
from ..models.homogeneous import HomogeneousModel
from ..models.overlapping_groups import OverlappingGroupsModel

__all__ = ["CasualContactsModel", "GreatCircleModel", "HomogeneousModel", "OverlappingGroupsModel"]
