"""Size limits, set well above what real fleets bring."""

MAX_SLOTS = 2016  # A week of 5-minute slots.
MAX_HOMES = 200_000
MAX_DEVICES = 100
MAX_ROUNDS = 1000
