"""One closed group with several types of people. Counts are tuples, by type."""
