"""A household's own tariff. It stays in the home, like the devices."""

import numpy as np

from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.model import Floats, Model
from loadweave.series import Series, resolve
from loadweave_household.fields import MAX_MONEY, ConnectionLimit, Money
from loadweave_household.tasks import Billing


class OwnTariff(Model):
    """The home pays this as well as any price that the aggregator sends."""

    import_per_kwh: Series = 0.0
    export_per_kwh: Series = 0.0
    """Paid to the home. It may be the higher of the two."""
    peak_per_kw: Money = 0.0
    """On the highest slot's import above `peak_so_far_kw`."""
    peak_so_far_kw: ConnectionLimit = 0.0

    def billing(self, horizon: Horizon, where: str) -> Billing:
        def per_kw(name: str) -> Floats:
            prices = resolve(getattr(self, name), horizon, "per_kwh", f"{where}.{name}")
            if np.abs(prices).max() > MAX_MONEY:
                raise InputError(
                    f"{where}.{name}: reaches {np.abs(prices).max():g}; up to {MAX_MONEY:g} would do"
                )
            return prices * horizon.slot_hours

        return Billing(
            per_kw("import_per_kwh"), per_kw("export_per_kwh"), self.peak_per_kw, self.peak_so_far_kw
        )
