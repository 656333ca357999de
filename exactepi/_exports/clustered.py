"""Public names."""

from ..distributions.housemates import NegativeBinomialHouseholds
from ..models.clustered.model import ClusteredNetworkModel
from ..models.clustered.network import ClusteredNetwork
from ..models.clustered.tuning import degree_correlation_range, largest_clustering, tuned_network

__all__ = [
    "ClusteredNetwork",
    "ClusteredNetworkModel",
    "NegativeBinomialHouseholds",
    "degree_correlation_range",
    "largest_clustering",
    "tuned_network",
]
