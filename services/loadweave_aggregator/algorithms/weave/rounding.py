"""From the mix to one reply for each home, and the rounds that win back what that loses."""

import numpy as np

from loadweave.market import Supply
from loadweave.model import Floats
from loadweave.rounds import Signal
from loadweave_aggregator.algorithms.weave.master import Master
from loadweave_aggregator.algorithms.weave.pool import Pool
from loadweave_aggregator.algorithms.weave.schedule import Cushion, Schedule
from loadweave_aggregator.algorithms.weave.swapping import Swaps, candidates

QUICK_SWAPS = 60
THOROUGH_SWAPS = 300
STIFFENING = 1.5
UNLIMITED_KW = 1e6


class Rounding:
    """Each step returns the best schedule that it met."""

    def __init__(self, pool: Pool, supply: Supply, master: Master, rng: np.random.Generator) -> None:
        self._pool, self._supply, self._master, self._rng = pool, supply, master, rng

    def redraw(self) -> Schedule:
        """Start afresh from the mix, on a soft cushion."""
        self._firmness = 0.05
        self._margin_kw = np.full(len(self._supply.c1), 0.02 * self._master.scale.home_kw)
        self._steered = Schedule.of(self._pool, self._supply, self._master.draw(self._rng))
        return self._steer(QUICK_SWAPS)

    def tighten(self) -> Schedule:
        """Go on from the steered schedule, on a firmer cushion that is wider wherever a limit was passed.

        If no limit presses and no swap helps, it is a local optimum, and another is drawn.
        """
        before = self._steered
        self._firmness *= STIFFENING
        if self._firmness > 0.15 and self._master.feasible:
            passed_kw = np.abs(before.excess_kw)
            self._margin_kw = self._margin_kw + np.where(passed_kw > 0, passed_kw + self._margin_kw / 2, 0.0)
        found = self._steer(THOROUGH_SWAPS)
        stuck = self._steered.objective > before.objective - 1e-5 * self._master.scale.money
        if stuck and not self._cushion(self._margin_kw).pressed_kw(before.total_kw).any():
            return min(found, self.redraw())
        return found

    def polish(self, best: Schedule) -> Schedule:
        """Swap within the true limits, near the best schedule."""
        self._firmness = 10.0
        return self._swap(best, self._cushion(0.0), THOROUGH_SWAPS)[1]

    def steering(self, effort: int) -> Signal:
        """Ask each home for its best response to all the others in the steered schedule, on the cushion."""
        supply, cushion, total_kw = self._supply, self._cushion(self._margin_kw), self._steered.total_kw
        pressed_kw = cushion.pressed_kw(total_kw)
        # Where the cushion does not yet push back, the price says nothing of the limit, so the room must.
        room_up_kw, room_down_kw = self._room_kw(total_kw)
        return Signal(
            prices=supply.marginal(total_kw) + cushion.stiffness * pressed_kw / supply.slot_hours,
            proximal=2 * supply.c2 + (pressed_kw != 0) * cushion.stiffness / supply.slot_hours**2,
            anchor_kw=self._pool.chosen(self._steered.choice)[0],
            room_up_kw=np.where(pressed_kw > 0, UNLIMITED_KW, room_up_kw),
            room_down_kw=np.where(pressed_kw < 0, UNLIMITED_KW, room_down_kw),
            effort=effort,
        )

    def filling(self, best: Schedule, effort: int) -> Signal:
        """Ask each home for its best response to all the others, within the room that they leave."""
        supply = self._supply
        room_up_kw, room_down_kw = self._room_kw(best.total_kw)
        return Signal(
            prices=supply.marginal(best.total_kw),
            proximal=2 * supply.c2,
            anchor_kw=self._pool.chosen(best.choice)[0],
            room_up_kw=room_up_kw,
            room_down_kw=room_down_kw,
            effort=effort,
        )

    def _room_kw(self, total_kw: Floats) -> tuple[Floats, Floats]:
        up_kw, down_kw = self._supply.high_kw - total_kw, total_kw - self._supply.low_kw
        return np.clip(up_kw, 0, UNLIMITED_KW), np.clip(down_kw, 0, UNLIMITED_KW)

    def _steer(self, steps: int) -> Schedule:
        self._steered, found = self._swap(self._steered, self._cushion(self._margin_kw), steps)
        # A run may be stopped after any round, so try for a schedule within the limits now, even a dear one.
        for widening in (0.3, 1.5, 6.0):
            if found.feasible or not self._master.feasible:
                break
            cushion = self._cushion(
                self._margin_kw + widening * self._master.scale.home_kw, least_firmness=0.5
            )
            found = min(found, self._swap(self._steered, cushion, QUICK_SWAPS)[1])
        return found

    def _cushion(self, margin_kw: Floats | float, least_firmness: float = 0.0) -> Cushion:
        master = self._master
        unit = (
            max(float(np.abs(master.prices).mean()), master.scale.price)
            * self._supply.slot_hours
            / master.scale.home_kw
        )
        stiffness = unit * max(self._firmness, least_firmness)
        return Cushion.inside(self._supply, master.limit_prices, stiffness, margin_kw)

    def _swap(self, start: Schedule, cushion: Cushion, steps: int) -> tuple[Schedule, Schedule]:
        rounds, homes = candidates(self._pool, self._supply, cushion, start, self._master.regret, self._rng)
        if not len(homes):
            return start, start
        return Swaps(self._pool, self._supply, cushion, start, rounds, homes).search(steps, self._rng)
