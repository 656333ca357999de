"""Deterministic counterparts: differential equations, their trajectories and final sizes."""
