"""Linearises the limits of an island that a power flow has passed.

A tangent's slope is measured once, near the limits. Its height always comes from a true flow, so an error in
the slope costs a round, and never hides an excess.
"""

from collections import deque

import numpy as np

from loadweave.model import Bools, Floats, Ints
from loadweave.network.flows import TOLERANCE, Flow, Terms
from loadweave_aggregator.network.model import FLOWS_KEPT, Limit, PlacedIsland
from loadweave_aggregator.network.weights import Share

ALIKE = 0.9
"""The cosine from which two limits, or two directions of power, count as much the same."""
COVERED = 0.5
"""A limit needs no tangent while a like one is passed by this part as much: mending that mends both."""
NEGLIGIBLE = 0.01
"""A home with less weight than this is left out of a limit, so that distant streets stay apart."""
LEAST_PU_PER_KW = 1e-7
"""A voltage that moves less is the source's, and no home can help it."""
NUDGE_KW = 0.5
"""The least step by which a slope is measured."""
TERMS_AT_ONCE = 2_000_000


class Tangents:
    """Each is the sum of an element's terms along one direction, in kW at the home that matters most."""

    def __init__(self, placed: PlacedIsland) -> None:
        self._placed, self._island = placed, placed.island
        self.places = np.zeros(0, np.int64)
        """Each one's number among all the limits that are watched."""
        self._elements = np.zeros(0, np.int64)
        self._directions = np.zeros((0, self._island.terms_of.shape[1]), complex)
        self._per_kw = np.zeros(0)
        self._shapes = np.zeros((0, self._island.points))
        """Each one's weights by connection point, at unit length."""
        self._slopes: dict[bool, np.ndarray] = {}
        self._seen: deque[Flow] = deque(maxlen=FLOWS_KEPT)

    def past_kw(self, flow: Flow) -> Floats:
        """By tangent and slot. Along its direction it is the element's true excess."""
        island, elements = self._island, self._elements
        terms = flow.terms[:, island.terms_of[elements]]
        along, size = (terms * self._directions.conj()).real.sum(axis=2), np.abs(terms).sum(axis=2)
        level = np.where((island.signs[elements] > 0) & (along >= ALIKE * size), size, along)
        past = level - (island.signs * island.bounds)[elements]
        return (np.where((past > 0) & (past <= TOLERANCE), 0.0, past) / self._per_kw).T

    def extend(self, flow: Flow, net_kw: Floats, first_place: int) -> list[tuple[Limit, Share]]:
        """Adds tangents until one is passed wherever the flow passes a limit."""
        if any(flow is known for known in self._seen):
            return []
        self._seen.append(flow)
        island = self._island
        excess = island.excess(flow.terms)
        slots, elements = np.nonzero(excess > TOLERANCE)
        if not len(slots):
            return []
        point_kw, added = island.point_kw(net_kw[self._placed.homes]), []
        exporting = point_kw.sum(axis=1) < 0
        for way in np.unique(exporting[slots]).tolist():
            if way not in self._slopes:
                slot = int(np.where(exporting == way, excess.max(axis=1), -np.inf).argmax())
                self._slopes[way] = self._measure(point_kw[slot] * self._bearable(flow, slot))
        step = max(TERMS_AT_ONCE // max(island.points, 1), 1)
        for part in np.split(np.argsort(-excess[slots, elements]), range(step, len(slots), step)):
            at = slots[part], elements[part]
            added += self._cover(flow, *at, excess[at], exporting[at[0]])
        self.places = np.append(self.places, first_place + np.arange(len(added)))
        return added

    def _cover(
        self, flow: Flow, slots: Ints, elements: Ints, excess: Floats, exporting: Bools
    ) -> list[tuple[Limit, Share]]:
        island = self._island
        terms = flow.terms[slots[:, None], island.terms_of[elements]]
        directions = island.signs[elements, None] * terms / np.maximum(np.abs(terms), 1e-30)
        directions[elements < 2 * island.voltages, 0] = island.signs[elements[elements < 2 * island.voltages]]
        weights = np.zeros((len(slots), island.points))
        for way, slopes in self._slopes.items():
            own = exporting == way
            along = slopes[island.terms_of[elements[own]]] * directions[own, :, None].conj()
            weights[own] = along.real.sum(axis=1)
        ratings_kw = np.array([island.elements[element].rating_kw for element in elements.tolist()])
        per_kw = np.maximum(np.abs(weights).max(axis=1, initial=LEAST_PU_PER_KW), 0.5 / ratings_kw)
        weights /= per_kw[:, None]
        weights[np.abs(weights) < NEGLIGIBLE] = 0.0
        shapes = weights / np.maximum(np.linalg.norm(weights, axis=1, keepdims=True), 1e-30)
        open_kw, added, known = excess / per_kw, list[tuple[Limit, Share]](), 0
        while True:
            alike = (shapes @ self._shapes[known:].T >= ALIKE) | (elements[:, None] == self._elements[known:])
            passed = COVERED * open_kw[:, None] <= self.past_kw(flow)[known:, slots].T
            open_kw[(alike & passed).any(axis=1)], known = 0.0, len(self._elements)
            if not open_kw.any():
                return added
            worst = int(open_kw.argmax())
            open_kw[worst] = 0.0
            self._elements = np.append(self._elements, elements[worst])
            self._directions = np.vstack([self._directions, directions[worst]])
            self._per_kw = np.append(self._per_kw, per_kw[worst])
            self._shapes = np.vstack([self._shapes, shapes[worst]])
            element, by_home = island.elements[elements[worst]], weights[worst, island.point_of]
            share = Share(self._placed.homes[by_home != 0], by_home[by_home != 0])
            added.append((Limit(element.place, element.kind), share))

    def _bearable(self, flow: Flow, slot: int) -> float:
        """About the part of a slot's load at which the first limit is reached."""
        idle, loaded = self._island.excess(self._island.idle), self._island.excess(flow.terms[slot])
        crossing = (idle < 0) & (loaded > 0)
        share = (idle[crossing] / (idle - loaded)[crossing]).min(initial=1.0)
        return float(min(share, flow.solved[slot]))

    def _measure(self, point_kw: Floats) -> Terms:
        """How each term moves with a kW at each connection point, by finite differences."""
        island = self._island
        nudge_kw = max(NUDGE_KW, 0.1 * float(np.abs(point_kw).sum()) / max(island.points, 1))
        nudge_kw *= 1 if point_kw.sum() < 0 else -1  # Towards less load, where a flow is sure to exist.
        (before,) = island.flow(point_kw[None]).terms
        slopes = np.empty((len(before), island.points), np.complex64)
        step = max(TERMS_AT_ONCE // len(before), 1)
        for first in range(0, island.points, step):
            nudges_kw = nudge_kw * np.eye(min(step, island.points - first), island.points, first)
            slopes[:, first : first + step] = (island.flow(point_kw + nudges_kw).terms - before).T / nudge_kw
        return slopes  # type: ignore[return-value]
