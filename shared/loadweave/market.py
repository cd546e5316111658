"""What the fleet's net energy costs, and the grid's limits on it."""

from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.model import Floats, Model
from loadweave.series import Quantity, Series, resolve

LIMIT_TOLERANCE_KW = 1e-6

M = TypeVar("M", bound=Model)


@dataclass(frozen=True)
class Supply:
    """A market on one horizon. Arrays have a value per slot; an absent limit is infinite."""

    slot_hours: float
    c2: Floats
    c1: Floats
    c0: Floats
    low_kw: Floats
    high_kw: Floats

    @property
    def limited(self) -> bool:
        return bool(np.isfinite(self.low_kw).any() or np.isfinite(self.high_kw).any())

    def cost(self, total_kw: Floats) -> float:
        energy = total_kw * self.slot_hours
        return float(np.sum((self.c2 * energy + self.c1) * energy + self.c0))

    def marginal(self, total_kw: Floats) -> Floats:
        """The cost of one more kWh in each slot."""
        return self.c1 + 2 * self.c2 * total_kw * self.slot_hours

    def excess_kw(self, total_kw: Floats) -> Floats:
        """How far each slot is past a limit: positive for import, negative for export, else 0."""
        excess = total_kw - np.clip(total_kw, self.low_kw, self.high_kw)
        return np.where(np.abs(excess) > LIMIT_TOLERANCE_KW, excess, 0.0)

    def purchase_kw(self, prices: Floats) -> Floats:
        """What the aggregator would buy to sell at `prices`. It may be infinite where `c2` is 0."""
        margin = prices - self.c1
        with np.errstate(divide="ignore", invalid="ignore"):
            wanted = np.where(margin == 0, 0.0, margin / (2 * self.c2 * self.slot_hours))
        return np.clip(wanted, self.low_kw, self.high_kw)

    def bounded_prices(self, prices: Floats) -> Floats:
        """The nearest prices at which `dual_value` is finite."""
        return np.where(np.isfinite(self.purchase_kw(prices)), prices, self.c1)

    def dual_value(self, prices: Floats) -> float:
        """The aggregator's term of the Lagrange dual, D₀(λ)."""
        bought_kw = self.purchase_kw(prices)
        if not np.isfinite(bought_kw).all():
            return -np.inf
        return self.cost(bought_kw) - float(prices @ bought_kw) * self.slot_hours

    def around(self, fixed_kw: Floats) -> Self:
        """The market that the other homes face once `fixed_kw` is taken. Costs include the fixed part's."""
        energy = fixed_kw * self.slot_hours
        return replace(
            self,
            c1=self.marginal(fixed_kw),
            c0=(self.c2 * energy + self.c1) * energy + self.c0,
            low_kw=self.low_kw - fixed_kw,
            high_kw=self.high_kw - fixed_kw,
        )


class Market(Model):
    """A slot costs `c2·E² + c1·E + c0`, with E the fleet's net kWh in it."""

    c2: Series = 0.0
    c1: Series = 0.0
    c0: Series = 0.0
    max_import_kw: Series | None = None
    max_export_kw: Series | None = None

    def supply(self, horizon: Horizon) -> Supply:
        def values(name: str, quantity: Quantity | None, *, signed: bool = False) -> Floats:
            series = getattr(self, name)
            if series is None:
                return np.full(horizon.slots, np.inf)
            found = resolve(series, horizon, quantity, f"market.{name}")
            if not signed and found.min() < 0:
                raise InputError(f"market.{name}: is {found.min():g}; it must be 0 or more")
            if np.abs(found).max() > 1e9:
                raise InputError(f"market.{name}: reaches {np.abs(found).max():g}; up to 1e9 would do")
            return found

        return Supply(
            slot_hours=horizon.slot_hours,
            c2=values("c2", None),
            c1=values("c1", "per_kwh", signed=True),
            c0=values("c0", None, signed=True),
            low_kw=-values("max_export_kw", "kw"),
            high_kw=values("max_import_kw", "kw"),
        )


class Limits(Model):
    """On the net power of a set of homes."""

    max_import_kw: Series | None = None
    max_export_kw: Series | None = None

    def lowering(self, other: M, horizon: Horizon) -> M:
        """A market or a group, with the lower of its limit and ours in each slot."""
        ours = Market(**dict(self)).supply(horizon)
        its = Market(**{name: getattr(other, name) for name in Limits.model_fields}).supply(horizon)
        lower = {
            "max_import_kw": np.minimum(ours.high_kw, its.high_kw),
            "max_export_kw": np.minimum(-ours.low_kw, -its.low_kw),
        }
        return other.model_copy(
            update={name: lower[name].tolist() for name, given in self if given is not None}
        )
