"""Vaccines, schemes that allocate them, and the epidemic that remains."""
