"""Values over time, in each form that a scenario may give them."""

from typing import Literal

import numpy as np

from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.model import Floats

Quantity = Literal["per_kwh", "kw", "c"]
Series = float | list[float]


def resolve(series: Series, horizon: Horizon, quantity: Quantity | None, field: str) -> Floats:
    """One value per slot. `quantity` is what a file must hold; `field` names the series in errors."""
    if isinstance(series, list):
        if len(series) != horizon.slots:
            raise InputError(f"{field}: has {len(series)} values for {horizon.slots} slots")
        return np.array(series, dtype=float)
    return np.full(horizon.slots, float(series))
