"""The fast solver: a compiled local search that plans each task exactly against the rest of its home."""
