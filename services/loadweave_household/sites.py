"""A fleet's sites, and their form for the kernels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from loadweave.memory import give_back
from loadweave_household.fast.packing import Packed, pack
from loadweave_household.home import Home
from loadweave_household.tasks import Reservoir, Site

CROWDED = 2.0
"""Tasks whose powers sum to this many times the import limit get in each other's way."""
_PACKED_TOGETHER = 4000


class Sites(Sequence[Site]):
    def __init__(self, homes: Sequence[Home]) -> None:
        self._homes = homes
        self._eased: dict[int, Site] = {}
        self._packed: Packed | None = None
        self.is_easy = np.zeros(len(homes), dtype=bool)
        self.cell_start = self.packed.cell_start

    def __len__(self) -> int:
        return len(self._homes)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        return self._eased.get(index) or self._homes[index].site

    def ease(self, index: int, site: Site) -> None:
        self._eased[index], self._packed = site, None

    @property
    def packed(self) -> Packed:
        if self._packed is None:
            parts = []
            for first in range(0, max(len(self), 1), _PACKED_TOGETHER):
                span = slice(first, first + _PACKED_TOGETHER)
                sites = self[span]
                self.is_easy[span] = [_is_easy(site) for site in sites]
                parts.append(pack(sites))
            self._packed = _joined(parts) if len(parts) > 1 else parts[0]
        return self._packed

    def shrink(self) -> None:
        """Frees what can be made again."""
        if self._packed is not None:
            self._packed = None
            give_back()


def _joined(parts: list[Packed]) -> Packed:
    rows = 0
    for part in parts:
        part.own["row"][part.own["row"] >= 0] += rows
        rows += len(part.own_slots)
    fields = {}
    for name, arrays in zip(Packed._fields, zip(*parts, strict=True), strict=True):
        if name.endswith("_start"):
            fields[name] = np.cumsum(np.concatenate([[0], *map(np.diff, arrays)]))
        else:
            fields[name] = np.concatenate(arrays, dtype=arrays[0].dtype)
    return Packed(**fields)


def _is_easy(site: Site) -> bool:
    """No store's shadow price jumps, and the connection is not tight."""
    if not site.is_plain or site.pv_kw.any():
        return False
    most_kw = 0.0
    for task in site.tasks:
        if isinstance(task, Reservoir) and task.discharge_kw[1] and task.stop - task.first == len(site.pv_kw):
            return False
        most_kw += task.charge_kw[1] if isinstance(task, Reservoir) else max(task.levels_kw)
    return bool(most_kw < CROWDED * site.high_kw[0])
