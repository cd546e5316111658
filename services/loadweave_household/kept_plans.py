"""A round's plans, kept until the run ends. Most devices are off in most slots, and zeros take no room."""

import numpy as np

from loadweave.model import Floats, Ints
from loadweave.rounds import Replies
from loadweave_household.fast.calls import Plans
from loadweave_household.fast.layout import NEVER


class KeptPlans:
    def __init__(self, plans: Plans, cell_start: Ints) -> None:
        self.net_kw, self.discomfort, self._cell_start = plans.net_kw, plans.discomfort, cell_start
        is_on = plans.cells_kw != 0
        self._bits, self._on_kw = np.packbits(is_on), plans.cells_kw[is_on]
        self._on_start = np.searchsorted(np.flatnonzero(is_on), cell_start)

    def replies(self) -> Replies:
        return Replies(self.net_kw, self.discomfort, self.discomfort < NEVER)

    def cells_kw(self, first: int, stop: int) -> Floats:
        """Those of the homes from `first` up to `stop`."""
        begin, end = int(self._cell_start[first]), int(self._cell_start[stop])
        is_on = np.unpackbits(self._bits[begin // 8 : -(-end // 8)])[begin % 8 :][: end - begin].view(bool)
        cells_kw = np.zeros(end - begin)
        cells_kw[is_on] = self._on_kw[self._on_start[first] : self._on_start[stop]]
        return cells_kw
