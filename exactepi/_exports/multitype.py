"""Several types of people."""

from ..groups.multitype.household import MultitypeHousehold
from ..models.multitype_network import MultitypeNetworkModel

__all__ = ["MultitypeHousehold", "MultitypeNetworkModel"]
