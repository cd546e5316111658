"""The multipliers of a network's limits."""

from dataclasses import replace

import numpy as np

from loadweave.model import Bools, Floats
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.algorithms.weave.multipliers import Multipliers
from loadweave_aggregator.algorithms.weave.scale import Scale
from loadweave_aggregator.network.watch import Watch


class NetworkMultipliers(Multipliers):
    """Rows come as the network meets its limits, a row for each slot. The second rows square the excess.

    A price on each place's largest excess would not settle where dozens of places overlap.
    """

    _stiffness = tuning.NETWORK_STIFFNESS

    def __init__(self, network: Watch, scale: Scale) -> None:
        super().__init__(Limits.none(), scale)
        self._network = network
        self._largest_kw = np.zeros(0)
        """For each row of a place that is at the price of an excess, that place's largest. Else 0."""

    def limits(self, margin: float) -> Limits:
        new = self._rows.unseen(self._network, self._scale)
        self._rows = self._rows.joined(replace(new, stiffness=self._usual_stiffness(new, 0.0)))
        self._open_kw, self._largest_kw = (
            np.pad(values, (0, len(new.slot))) for values in (self._open_kw, self._largest_kw)
        )
        rows, lost = self._rows.drawn_in(margin * self._rows.size_kw(self._scale)), self._largest_kw > 0
        second = rows.only(lost)
        stiffness, cap = second.cap / self._largest_kw[lost], tuning.PEAK_WEIGHT * second.cap
        return rows.joined(replace(second, multiplier=0 * cap, stiffness=stiffness, cap=cap))

    def lenient(self) -> Limits:
        """Hard limits, but for the places that are at the price of an excess."""
        rows = self.limits(tuning.MARGIN)
        lost = np.isin(rows.place, self._rows.place[self._largest_kw > 0])
        first = np.arange(len(lost)) < len(self._largest_kw)
        return replace(
            rows,
            stiffness=np.where(first, tuning.OVERWHELMING**2, 1.0) * rows.stiffness,
            cap=np.where(lost, 1.0, tuning.OVERWHELMING) * rows.cap,
        )

    @property
    def curvature(self) -> Floats:
        """All homes have one pull, so it follows the typical place, which is little moved by a lost one."""
        rows, scale = self._rows, self._scale
        felt = self._felt_stiffness(0.0).reshape(-1, scale.slots)
        priced = np.maximum(np.count_nonzero(felt, axis=0), 1)
        typical = np.exp(np.log(np.where(felt > 0, felt, 1.0)).sum(axis=0) / priced) * felt.any(axis=0)
        least = np.median(self._usual_stiffness(rows, 0.0)) if len(felt) else 0.0
        return tuning.NETWORK_PULL * np.maximum(typical, least) / scale.slot_hours

    def _even_out(self, capped: Bools, past_kw: Floats) -> float:
        slots = self._scale.slots
        largest_kw = np.repeat(np.maximum(past_kw * capped, 0.0).reshape(-1, slots).max(axis=1), slots)
        least_kw = tuning.DEAR * self._rows.size_kw(self._scale)
        self._largest_kw = np.maximum(largest_kw, least_kw) * (largest_kw > 0)
        return 0.0
