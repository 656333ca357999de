"""Networks with tunable clustering and degree correlation (Ball, Britton and Sirl 2013)."""
