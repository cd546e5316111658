"""Weighted sums of the homes' power, one for each place, and the areas into which they fall."""

from collections.abc import Sequence
from functools import cached_property
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from loadweave.model import Floats, Ints

AREA_PLACES = 60
"""Work in an area grows with the square of its places, so areas are not joined beyond this many."""
PART_HOMES = 300
"""About as many as keep a part's arrays in the processor's cache."""


class Share(NamedTuple):
    """The homes that bear on a place, and by how much for each kW."""

    homes: Ints
    weights: Floats


class Area(NamedTuple):
    homes: Ints
    places: Ints


class Weights:
    """A sparse matrix of places by homes."""

    def __init__(self, shares: Sequence[Share], homes: int) -> None:
        self.shares, self.count = shares, homes
        self.lengths = np.array([len(share.homes) for share in shares], dtype=np.int64)
        self.places = np.repeat(np.arange(len(shares)), self.lengths)
        self.homes = np.concatenate([np.zeros(0, np.int64), *(share.homes for share in shares)])
        self.values = np.concatenate([[], *(share.weights for share in shares)])
        self.sizes = np.bincount(self.places, np.abs(self.values), len(shares))
        """How many homes each place amounts to."""
        self._by_home = np.argsort(self.homes, kind="stable")
        self._home_lengths = np.bincount(self.homes, minlength=homes)

    def sums(self, net_kw: Floats) -> Floats:
        """By place and slot, from a row for each home."""
        return _reduced(np.add, net_kw[self.homes] * self.values[:, None], self.lengths, 0.0)

    def most(self, low_kw: Floats, high_kw: Floats) -> Floats:
        """The highest sums that homes within these bounds can give."""
        values = self.values[:, None]
        entries = np.maximum(low_kw[self.homes] * values, high_kw[self.homes] * values)
        return _reduced(np.add, entries, self.lengths, 0.0)

    def home_prices(self, prices: Floats) -> Floats:
        """What prices by place and slot come to for each home."""
        return self.by_home(np.add, prices[self.places] * self.values[:, None], 0.0)

    def by_home(self, operation: np.ufunc, entries: Floats, empty: float) -> Floats:
        """From a row for each entry of the matrix to one for each home."""
        return _reduced(operation, entries[self._by_home], self._home_lengths, empty)

    def dense(self, homes: Ints, places: Ints) -> Floats:
        """By home and place. `homes` are in order, and a place may be repeated."""
        distinct, columns = np.unique(places, return_inverse=True)
        matrix = np.zeros((len(distinct), len(homes)))
        for row, place in zip(matrix, distinct.tolist(), strict=True):
            share = self.shares[place]
            if len(share.homes):
                found = np.minimum(np.searchsorted(share.homes, homes), len(share.homes) - 1)
                row[:] = share.weights[found] * (share.homes[found] == homes)
        return matrix[columns].T

    @property
    def areas(self) -> list[Area]:
        """Every home is in one. Homes of two areas share no place, but for the `wide` ones."""
        return self._partition[0]

    @property
    def wide(self) -> Ints:
        return self._partition[1]

    @cached_property
    def parts(self) -> "list[tuple[Area, Weights]]":
        """The areas, a few to a part, and each part's own matrix. No part has the `wide` places."""
        numbers = np.cumsum([len(area.homes) for area in self.areas]) // PART_HOMES
        parts = []
        for _, numbered in groupby(zip(numbers.tolist(), self.areas, strict=True), key=itemgetter(0)):
            part = Area(
                *(np.sort(np.concatenate(each)) for each in zip(*(area for _, area in numbered), strict=True))
            )
            shares = (self.shares[place] for place in part.places.tolist())
            own = [Share(np.searchsorted(part.homes, share.homes), share.weights) for share in shares]
            parts.append((part, Weights(own, len(part.homes))))
        return parts

    @cached_property
    def _partition(self) -> tuple[list[Area], Ints]:
        label, places, wide = np.full(self.count, -1), {-1: list[int]()}, []
        for place in np.argsort(self.lengths, kind="stable").tolist():
            homes = self.shares[place].homes
            joined = [each for each in np.unique(label[homes]).tolist() if each >= 0]
            if len(joined) > 1 and sum(len(places[each]) for each in joined) > AREA_PLACES:
                wide.append(place)
            elif len(homes):
                own = joined[0] if joined else place
                if len(joined) > 1:
                    label[np.isin(label, joined)] = own
                label[homes] = own
                places[own] = [*(other for each in joined for other in places.pop(each)), place]
        order = np.argsort(label, kind="stable")
        members = np.split(order, np.flatnonzero(np.diff(label[order])) + 1)
        areas = [Area(homes, np.array(sorted(places[label[homes[0]]]), dtype=np.int64)) for homes in members]
        return areas, np.array(sorted(wide), dtype=np.int64)


def _reduced(operation: np.ufunc, rows: Floats, lengths: Ints, empty: float) -> Floats:
    """One row from each run of that many rows."""
    result, filled = np.full((len(lengths), rows.shape[1]), empty), lengths > 0
    if filled.any():
        result[filled] = operation.reduceat(rows, (np.cumsum(lengths) - lengths)[filled])
    return result
