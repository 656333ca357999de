"""One closed group: its final size, susceptibility sets and final state."""
