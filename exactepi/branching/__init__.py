"""Branching processes: survival and thresholds. Nothing here knows about households."""
