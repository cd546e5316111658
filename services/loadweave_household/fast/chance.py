"""Random numbers that depend only on a home's own seed, whichever thread solves it."""

import numpy as np

from loadweave_household.fast.jit import Record, kernel


@kernel
def uniform(home: Record) -> float:
    """A draw from [0, 1), by the SplitMix64 generator."""
    home.random_state += np.uint64(0x9E3779B97F4A7C15)
    bits = home.random_state
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@kernel
def shuffle(home: Record, items: Record, count: int) -> None:
    for i in range(1, count):
        j = int(uniform(home) * (i + 1))
        items[i], items[j] = items[j], items[i]
