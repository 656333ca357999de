"""Fitting the households model to the final sizes of household outbreaks."""
