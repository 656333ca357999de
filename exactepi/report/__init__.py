"""Verification, tables and plots: quantities over a grid of parameter values."""
