"""Infectious periods, counts, and the distributions that models return."""
