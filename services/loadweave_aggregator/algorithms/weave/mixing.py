"""The cheapest convex mix of each home's replies, by a primal-dual interior point method.

The homes meet only in each slot's total, and in a network's places, so a Newton step is one linear system
with a row for each of those.
Every limit may be passed at a price, so that a mix always exists.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from loadweave.market import Supply
from loadweave.model import Bools, Floats
from loadweave_aggregator.algorithms.weave.coupling import Coupling, Response
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.algorithms.weave.places import Linear, excess_kw

MAX_STEPS = 60


@dataclass(frozen=True)
class Mix:
    weights: Floats
    """By reply and home. A home's weights sum to 1."""
    net_kw: Floats
    """Each home's mixed profile."""
    load_kw: Floats
    """By place and slot."""
    prices: Floats
    """At these prices, with what a network adds, every reply in a home's mix is among its cheapest."""
    limit_prices: Floats
    """The part of the prices that keeps the limits."""
    place_prices: Floats
    """What a network adds, for each of its places and each slot."""
    row_prices: Floats
    """The same for each row of the limits."""
    objective: float
    """Without the penalty."""
    excess_kw: Floats
    """By place and slot."""

    @property
    def total_kw(self) -> Floats:
        return self.load_kw[0]


class _Point(NamedTuple):
    """An iterate, or a step. At the optimum each of the three pairs has a zero product."""

    weights: Floats
    regret: Floats  # What a reply costs beyond its home's cheapest.
    slack: Floats  # For each limit.
    limit_price: Floats
    excess: Floats
    penalty_left: Floats

    def products(self) -> list[Floats]:
        return [self[i] * self[i + 1] for i in (0, 2, 4)]

    def gap(self) -> float:
        return sum(float(np.vdot(self[i], self[i + 1])) for i in (0, 2, 4))

    def moved(self, step: "_Point", caution: float) -> "_Point":
        """As far along the step as keeps everything positive."""
        steepest = max(
            float(np.max(-change / value, initial=0.0)) for value, change in zip(self, step, strict=True)
        )
        length = min(1.0, caution / max(steepest, 1e-12))
        return _Point(*(value + length * change for value, change in zip(self, step, strict=True)))


class _Newton:
    """The optimality conditions, linearised at a point and reduced to the change of price."""

    def __init__(
        self, point: _Point, net_kw: Floats, curvature: Floats, coupling: Coupling, softness: Floats
    ) -> None:
        self.point, self.coupling = point, coupling
        self.mobility = point.weights / point.regret
        self.shares = self.mobility / self.mobility.sum(axis=0)
        spread = net_kw - np.einsum("ki,kit->it", self.shares, net_kw)
        self.root = np.sqrt(self.mobility)
        spread *= self.root[..., None]
        self.give = point.slack / point.limit_price + point.excess / point.penalty_left + softness
        self.stiffness = coupling.to_cells(1 / self.give, signed=False)
        self.stiffness[: len(curvature)] += curvature
        self.response = Response(coupling, spread, self.stiffness)

    def step(self, changes: list[Floats]) -> _Point:
        """The step that changes the three products by these amounts, to first order."""
        point, coupling, response = self.point, self.coupling, self.response
        push = changes[0] / point.regret
        push -= self.shares * push.sum(axis=0)
        pushed_kw = response.load(push / self.root)
        offset = changes[2] / point.penalty_left - changes[1] / point.limit_price
        price = response.solve(self.stiffness * pushed_kw - coupling.to_cells(offset / self.give))
        bills = response.bills(price)
        weights = push - self.root * bills
        limit_price = (coupling.to_rows(pushed_kw - response.load(bills)) - offset) / self.give
        return _Point(
            weights=weights,
            regret=(changes[0] - point.regret * weights) / point.weights,
            slack=(changes[1] - point.slack * limit_price) / point.limit_price,
            limit_price=limit_price,
            excess=(changes[2] + point.excess * limit_price) / point.penalty_left,
            penalty_left=-limit_price,
        )


def cheapest_mix(
    supply: Supply, net_kw: Floats, discomfort: Floats, penalty: Floats, tolerance: float
) -> Mix:
    """`mix_under` the market's own limits, which may be passed at `penalty` per kWh in each slot."""
    return mix_under(Limits.of(supply, 0 * penalty, np.inf, penalty), supply, net_kw, discomfort, tolerance)


def mix_under(
    rows: Limits,
    supply: Supply,
    net_kw: Floats,
    discomfort: Floats,
    tolerance: float,
    network: Linear | None = None,
    used: Bools | bool = True,
) -> Mix:
    """Mix replies indexed by reply, home and slot, to within `tolerance` in money. Only `used` rows count."""
    hours, slots = supply.slot_hours, net_kw.shape[2]
    # A row that no mix can reach is left out. The others are: load <= onset_kw + softness·price.
    reached = (_reach_kw(rows, net_kw, network) > rows.onset_kw) & used
    all_rows, rows, row_prices = rows, rows.only(reached), np.zeros(len(reached))
    coupling = Coupling(rows, slots, network and network.weights, bool(supply.c2.any()))
    softness = 1 / (rows.stiffness * hours)

    weights = np.full(discomfort.shape, 1 / len(discomfort))
    load_kw = _load_kw(net_kw.mean(axis=0), network)
    limit_price = np.clip(rows.multiplier, rows.cap / 1000, rows.cap / 2) * hours
    added = rows.by_place(rows.sign * limit_price, load_kw.shape)
    bills = discomfort + net_kw @ (supply.marginal(load_kw[0]) * hours + added[0])
    if network:
        bills += np.einsum("kit,it->ki", net_kw, network.weights.home_prices(added[1:]))
    regret = bills - bills.min(axis=0)
    regret += regret.mean() + tolerance
    room_kw = rows.onset_kw + softness * limit_price - rows.load_kw(load_kw)
    margin_kw = regret.mean() / limit_price + 0.1 * np.abs(room_kw)
    slack, excess = np.maximum(room_kw, 0) + margin_kw, np.maximum(-room_kw, 0) + margin_kw
    point = _Point(weights, regret, slack, limit_price, excess, rows.cap * hours - limit_price)

    for _ in range(MAX_STEPS):
        gap = point.gap()
        if gap <= tolerance:
            break
        # Mehrotra's predictor and corrector.
        products = point.products()
        try:
            newton = _Newton(point, net_kw, 2 * supply.c2 * hours**2, coupling, softness)
            trial = newton.step([-product for product in products])
        except np.linalg.LinAlgError:
            break
        centre = (
            max((point.moved(trial, 1.0).gap() / gap) ** 2, 0.01) * gap / (weights.size + 2 * len(softness))
        )
        changes = [centre - now - error for now, error in zip(products, trial.products(), strict=True)]
        point = point.moved(newton.step(changes), 0.99)

    row_prices[reached] = point.limit_price / hours
    weights = point.weights / point.weights.sum(axis=0)
    return mix_of(all_rows, supply, net_kw, discomfort, weights, row_prices, network)


def mix_of(
    rows: Limits,
    supply: Supply,
    net_kw: Floats,
    discomfort: Floats,
    weights: Floats,
    row_prices: Floats,
    network: Linear | None,
) -> Mix:
    mixed_kw = np.einsum("ki,kit->it", weights, net_kw)
    load_kw = _load_kw(mixed_kw, network)
    added = rows.by_place(rows.sign * row_prices, load_kw.shape)
    return Mix(
        weights=weights,
        net_kw=mixed_kw,
        load_kw=load_kw,
        prices=supply.marginal(load_kw[0]) + added[0],
        limit_prices=added[0],
        place_prices=added[1:],
        row_prices=row_prices,
        objective=supply.cost(load_kw[0]) + float(np.vdot(weights, discomfort)),
        excess_kw=excess_kw(supply, load_kw),
    )


def _load_kw(net_kw: Floats, network: Linear | None) -> Floats:
    total_kw = net_kw.sum(axis=0)[None]
    return np.vstack([total_kw, network.weights.sums(net_kw) + network.offset_kw]) if network else total_kw


def _reach_kw(rows: Limits, net_kw: Floats, network: Linear | None) -> Floats:
    """The most that any mix puts on each row."""
    low_kw, high_kw = net_kw.min(axis=0), net_kw.max(axis=0)
    if network:
        return (network.weights.most(low_kw, high_kw) + network.offset_kw)[rows.place - 1, rows.slot]
    return np.maximum(*(rows.load_kw(kw.sum(axis=0)[None]) for kw in (low_kw, high_kw)))
