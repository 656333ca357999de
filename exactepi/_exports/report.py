"""Public names."""

from .. import testing  # noqa: F401 - so that exactepi.testing needs no import of its own
from ..report.accuracy import bits_needed
from ..report.verifying import verify

__all__ = ["bits_needed", "verify"]
