"""Public names."""

from ..simulation.results import IncompleteSimulationWarning, SeparationWarning
from ..simulation.running import sample_population, simulate

__all__ = ["IncompleteSimulationWarning", "SeparationWarning", "sample_population", "simulate"]
