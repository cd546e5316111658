"""The cheapest convex mix of each home's replies, by a primal-dual interior point method.

The homes meet only in each slot's total, so a Newton step is one linear system with a row per slot.
Every limit may be passed at a price, so that a mix always exists.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from loadweave.market import Supply
from loadweave.model import Floats
from loadweave_aggregator.algorithms.weave.limits import Limits

MAX_STEPS = 60


@dataclass(frozen=True)
class Mix:
    weights: Floats
    """By reply and home. A home's weights sum to 1."""
    net_kw: Floats
    """Each home's mixed profile."""
    total_kw: Floats
    prices: Floats
    """At these prices, every reply in a home's mix is among its cheapest."""
    limit_prices: Floats
    """The part of the prices that keeps the limits."""
    row_prices: Floats
    """The same for each row of the limits."""
    objective: float
    """Without the penalty."""
    excess_kw: Floats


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
        self, point: _Point, net_kw: Floats, curvature: Floats, limits: Floats, softness: Floats
    ) -> None:
        self.point, self.limits = point, limits
        self.mobility = point.weights / point.regret
        self.shares = self.mobility / self.mobility.sum(axis=0)
        spread = net_kw - np.einsum("ki,kit->it", self.shares, net_kw)
        self.root = np.sqrt(self.mobility)
        spread *= self.root[..., None]
        self.spread = spread.reshape(-1, len(curvature))
        self.response = self.spread.T @ self.spread
        self.give = point.slack / point.limit_price + point.excess / point.penalty_left + softness
        self.stiffness = curvature + np.abs(limits).T @ (1 / self.give)
        self.system = np.eye(len(curvature)) + self.stiffness[:, None] * self.response

    def step(self, changes: list[Floats]) -> _Point:
        """The step that changes the three products by these amounts, to first order."""
        point = self.point
        push = changes[0] / point.regret
        push -= self.shares * push.sum(axis=0)
        pushed_kw = (push / self.root).ravel() @ self.spread
        offset = changes[2] / point.penalty_left - changes[1] / point.limit_price
        price = np.linalg.solve(
            self.system, self.stiffness * pushed_kw - self.limits.T @ (offset / self.give)
        )
        weights = push - self.root * (self.spread @ price).reshape(push.shape)
        limit_price = (self.limits @ (pushed_kw - self.response @ price) - offset) / self.give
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


def mix_under(rows: Limits, supply: Supply, net_kw: Floats, discomfort: Floats, tolerance: float) -> Mix:
    """Mix replies indexed by reply, home and slot, to within `tolerance` in money."""
    hours, slots = supply.slot_hours, net_kw.shape[2]
    # A row that no mix can reach is left out. The others are: limits @ total_kw <= onset_kw + softness·price.
    reach_kw = np.maximum(*(rows.load_kw(edge(net_kw, axis=0).sum(axis=0)) for edge in (np.min, np.max)))
    reached = reach_kw > rows.onset_kw
    rows, row_prices = rows.only(reached), np.zeros(len(reached))
    limits, softness = rows.load_kw(np.eye(slots)).T, 1 / (rows.stiffness * hours)

    weights = np.full(discomfort.shape, 1 / len(discomfort))
    total_kw = net_kw.sum(axis=(0, 1)) / len(discomfort)
    limit_price = np.clip(rows.multiplier, rows.cap / 1000, rows.cap / 2) * hours
    bills = discomfort + net_kw @ (supply.marginal(total_kw) * hours + limits.T @ limit_price)
    regret = bills - bills.min(axis=0)
    regret += regret.mean() + tolerance
    room_kw = rows.onset_kw + softness * limit_price - limits @ total_kw
    margin_kw = regret.mean() / limit_price + 0.1 * np.abs(room_kw)
    slack, excess = np.maximum(room_kw, 0) + margin_kw, np.maximum(-room_kw, 0) + margin_kw
    point = _Point(weights, regret, slack, limit_price, excess, rows.cap * hours - limit_price)

    for _ in range(MAX_STEPS):
        gap = point.gap()
        if gap <= tolerance:
            break
        # Mehrotra's predictor and corrector.
        newton = _Newton(point, net_kw, 2 * supply.c2 * hours**2, limits, softness)
        products = point.products()
        try:
            trial = newton.step([-product for product in products])
        except np.linalg.LinAlgError:
            break
        centre = (
            max((point.moved(trial, 1.0).gap() / gap) ** 2, 0.01) * gap / (weights.size + 2 * len(limits))
        )
        changes = [centre - now - error for now, error in zip(products, trial.products(), strict=True)]
        point = point.moved(newton.step(changes), 0.99)

    weights = point.weights / point.weights.sum(axis=0)
    mixed_kw = np.einsum("ki,kit->it", weights, net_kw)
    total_kw = mixed_kw.sum(axis=0)
    limit_prices = limits.T @ point.limit_price / hours
    row_prices[reached] = point.limit_price / hours
    return Mix(
        weights=weights,
        net_kw=mixed_kw,
        total_kw=total_kw,
        prices=supply.marginal(total_kw) + limit_prices,
        limit_prices=limit_prices,
        row_prices=row_prices,
        objective=supply.cost(total_kw) + float(np.vdot(weights, discomfort)),
        excess_kw=supply.excess_kw(total_kw),
    )
