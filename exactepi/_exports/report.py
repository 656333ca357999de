"""Public names."""

from .. import testing  # noqa: F401 - so that exactepi.testing needs no import of its own
from ..report.accuracy import bits_needed
from ..report.labels import Latex
from ..report.plots import plot, plot_distribution
from ..report.tabulating import table
from ..report.verifying import verify

__all__ = ["Latex", "bits_needed", "plot", "plot_distribution", "table", "verify"]
