"""Several types of people."""

from ..groups.multitype.household import MultitypeHousehold

__all__ = ["MultitypeHousehold"]
