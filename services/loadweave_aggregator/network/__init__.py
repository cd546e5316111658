"""A network on one run's homes: its limits as weighted sums of their power, and its part of the result."""
