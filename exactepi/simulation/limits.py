"""How much a simulation takes on. docs/simulation.md lists the limits."""

MAX_SIZE = 10_000_000
MAX_RUNS = 10_000_000
MAX_EDGES = 100_000_000
