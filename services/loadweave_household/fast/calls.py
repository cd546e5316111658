"""What a call of the kernels is given."""

from typing import NamedTuple

import numpy as np

from loadweave.model import Floats, Ints
from loadweave_household.fast.layout import NEVER
from loadweave_household.fast.packing import Packed


class Terms(NamedTuple):
    """What each home is asked, with a row per home: net power n costs `linear·n + square·n²`."""

    linear: Floats
    square: Floats
    floor_kw: Floats
    """Kept if the home's own limits and the search allow, like `ceiling_kw`."""
    ceiling_kw: Floats
    seeds: Ints
    tries: Ints

    @property
    def bounded(self) -> bool:
        return bool((self.floor_kw > -NEVER / 2).any() or (self.ceiling_kw < NEVER / 2).any())


class Plans(NamedTuple):
    """A plan for each home. `discomfort` holds its own costs too, and is `NEVER` if it failed its replay."""

    cells_kw: Floats
    net_kw: Floats
    discomfort: Floats


ARRAYS = len(Packed._fields + Terms._fields + Plans._fields) + 2


def arrays(fleet: Packed, terms: Terms, plans: Plans, homes: Ints, workspace: np.ndarray) -> list[np.ndarray]:
    """The kernels see only addresses, so the types and the layout are made sure of here."""
    given = [np.ascontiguousarray(each, float) for each in terms[:4]]
    given += [np.ascontiguousarray(each, np.int64) for each in (terms.seeds, terms.tries)]
    if not all(each.flags.c_contiguous for each in (*fleet, *plans)) or any(a.dtype != float for a in plans):
        raise ValueError("the fleet's and the plans' arrays must be contiguous, and the plans' of floats")
    return [*fleet, *given, *plans, np.ascontiguousarray(homes, np.int64), workspace]
