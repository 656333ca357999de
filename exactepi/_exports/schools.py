"""Public names."""

from ..models.schools import HierarchicalSchoolsModel

__all__ = ["HierarchicalSchoolsModel"]
