"""The relaxation in a network, and how it gives up a limit that cannot be kept."""

from dataclasses import replace

import numpy as np

from loadweave.rounds import Signal
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.algorithms.weave.mixing import Mix
from loadweave_aggregator.algorithms.weave.network.multipliers import NetworkMultipliers
from loadweave_aggregator.algorithms.weave.network.search import NetworkSearch
from loadweave_aggregator.algorithms.weave.relaxation import Relaxation


class NetworkRelaxation(Relaxation):
    _search: NetworkSearch
    multipliers: NetworkMultipliers
    # Swaps alone seldom bring a network within its limits, and each outcome costs a power flow.
    _noise, _swaps = tuning.NETWORK_NOISE, 0

    def __init__(self, search: NetworkSearch) -> None:
        super().__init__(search, warm=False, multipliers=NetworkMultipliers(search.network, search.scale))

    def update(self) -> None:
        if len(self.weights):
            self._search.places.load_kw(
                self.mix.net_kw
            )  # It may have passed limits that are not watched yet.
        super().update()

    def resume(self) -> None:
        """After other rounds, whose replies then have no claim to be mixed but that of being cheap."""
        self.weights = np.pad(self.weights, ((0, self._search.pool.rounds - len(self.weights)), (0, 0)))

    def probe(self) -> Signal:
        search, mix, factor = self._search, self.mix, tuning.OVERWHELMING**2
        return Signal(
            mix.prices + (search.prices - mix.prices) * factor,
            proximal=np.full(search.scale.slots, search.scale.slope),
            anchor_kw=mix.net_kw,
            effort=search.effort,
            own_prices=(search.home_prices - search.prices) * factor,
        )

    def ease(self) -> None:
        """Move out the bounds that cannot be kept, to just beyond the nearest mix that keeps the others."""
        search, mix = self._search, self.mix
        for _ in range(2):  # The second time with what a power flow of the first has shown.
            search.places.load_kw(mix.net_kw)
            limits = self.multipliers.lenient()
            mix, _ = search.mix(search.promising(self.weights), limits, tuning.PRECISION[0], mix.net_kw)
        self.mix = replace(self.mix, objective=mix.objective)
        search.ease(mix.excess_kw * (1 + tuning.EASING))

    def _dual(self, before: Mix) -> float:
        search, places = self._search, len(before.place_prices)
        offset_kw = before.load_kw[1:] - search.network.weights.sums(before.net_kw)[:places]
        return (
            super()._dual(before) + float(np.vdot(before.place_prices, offset_kw)) * search.scale.slot_hours
        )

    def _errors(self, before: Mix, limits: Limits, dual: float) -> tuple[float, float, float]:
        """Among hundreds of limits some always move, so each counts by what its excess is worth."""
        mix, scale = self.mix, self._search.scale
        if self.stuck:
            return 0.0, 0.0, float(abs(1 - np.linalg.norm(before.excess_kw) / np.linalg.norm(mix.excess_kw)))
        on_the_bounds = mix.objective + float(np.vdot(mix.place_prices, mix.load_kw[1:])) * scale.slot_hours
        worth = float(mix.row_prices @ np.abs(limits.past_kw(mix.load_kw))) * scale.slot_hours
        gain, gap = abs(before.objective - mix.objective), abs(on_the_bounds - dual)
        return gain / scale.money, gap / scale.money, worth / scale.money
