"""Improve a schedule by swapping one home's reply at a time, in a tabu search."""

from typing import NamedTuple

import numpy as np

from loadweave.market import Supply
from loadweave.model import Floats, Ints
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.algorithms.weave.pool import Pool


class Neighbourhood(NamedTuple):
    """Some homes of a schedule, and the limits that they bear on."""

    homes: Ints
    choice: Ints
    """For these homes."""
    total_kw: Floats
    """The whole fleet's."""
    limits: Limits
    load_kw: Floats
    """On each limit, like the next."""
    allowed_kw: Floats
    """The most that counts as keeping it."""
    weights: Floats | None = None
    """By home and limit. Without them all are 1, and the largest excess counts instead of the sum."""

    def push_kw(self, change_kw: Floats, homes: Ints | slice) -> Floats:
        push_kw = self.limits.push_kw(change_kw)
        return push_kw if self.weights is None else push_kw * self.weights[homes]

    def only(self, rows: Ints) -> "Neighbourhood":
        return self._replace(
            limits=self.limits.only(rows),
            load_kw=self.load_kw[rows],
            allowed_kw=self.allowed_kw[rows],
            weights=None if self.weights is None else self.weights[:, rows],
        )


def swapped(
    pool: Pool, supply: Supply, near: Neighbourhood, bills: Floats, steps: int, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """The best choice met on the augmented Lagrangian, and the best met on the true limits.

    `bills` are those of these homes' replies.
    """
    rounds, homes = _candidates(pool, supply, near, bills, rng)
    if not len(homes):
        return near.choice, near.choice
    return _Swaps(pool, supply, near, rounds, homes).search(steps, rng)


def _candidates(
    pool: Pool, supply: Supply, near: Neighbourhood, bills: Floats, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """The rounds and homes of the distinct replies worth trying, after those homes' present ones.

    They are the latest replies that would help most at once, and then the nearest to their home's cheapest.
    """
    most, held, marks = tuning.CANDIDATES, (near.choice, near.homes), pool.marks[:, near.homes]
    change_kw, hours = pool.net_kw[-1, near.homes] - pool.net_kw[held], supply.slot_hours
    change = pool.extra[-1, near.homes] - pool.extra[held]
    change += change_kw @ (supply.marginal(near.total_kw) * hours)
    change += change_kw**2 @ (supply.c2 * hours**2)
    pressed_kw = near.load_kw + near.push_kw(change_kw, slice(None)) - near.limits.onset_kw
    change += near.limits.cost_of(pressed_kw).sum(axis=1) * hours
    score = (bills - bills.min(axis=0) + 1e-9) * rng.uniform(0.5, 1.5, bills.shape)
    score[-1, np.argsort(change)[: most // 4]] = 0.0
    differs = np.abs(marks - pool.marks[held]) > 1e-7
    score = np.where(differs, score, np.inf).ravel()
    order = np.argpartition(score, min(4 * most, score.size - 1))[: 4 * most]
    order = order[np.argsort(score[order])][: differs.sum()]
    rounds, homes = np.unravel_index(order, bills.shape)
    distinct = np.unique(np.round(marks[rounds, homes], 7) + 1j * homes, return_index=True)[1]
    kept = np.sort(distinct)[:most]
    movers = np.unique(homes[kept])
    return np.concatenate([near.choice[movers], rounds[kept]]), np.concatenate([movers, homes[kept]])


class _Swaps:
    """A schedule in the course of a search, and what each candidate reply would make of it."""

    def __init__(self, pool: Pool, supply: Supply, near: Neighbourhood, rounds: Ints, homes: Ints) -> None:
        self._supply, self._rounds = supply, rounds
        self._movers, self._owner = np.unique(homes, return_inverse=True)
        order = np.argsort(self._owner, kind="stable")
        self._siblings = np.split(order, np.flatnonzero(np.diff(self._owner[order])) + 1)
        self._net_kw, self._discomfort = (
            table[rounds, near.homes[homes]] for table in (pool.net_kw, pool.extra)
        )
        self._held = np.arange(len(self._movers))
        self._total_kw, self._objective = near.total_kw.copy(), 0.0
        self._curvature = supply.c2 * supply.slot_hours**2
        self._change_kw = self._net_kw - self._net_kw[self._owner]
        self._own_cost = (
            self._discomfort - self._discomfort[self._owner] + self._change_kw**2 @ self._curvature
        )
        # Only limits within reach of a few swaps are watched.
        push_kw, limits = near.push_kw(self._change_kw, homes), near.limits
        reach_kw = near.load_kw + 4 * np.abs(push_kw).max(axis=0, initial=0)
        watched = np.flatnonzero(reach_kw > np.minimum(limits.onset_kw, limits.bound_kw))
        self._near = near = near.only(watched)
        self._push_kw, self._onset_kw = push_kw[:, watched], near.limits.onset_kw
        self._load_kw, self._allowed_kw = near.load_kw.copy(), near.allowed_kw - self._onset_kw

    def search(self, steps: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """Make swaps, each the best on the augmented Lagrangian that does not undo a recent one."""
        steps = min(steps, len(self._owner), steps * tuning.SWAP_CELLS // (self._push_kw.size + 1) + 1)
        _, priced, excess_kw = self._outcomes()
        soft, soft_held = priced[0], self._held.copy()
        hard, hard_held = (excess_kw[0], self._objective), self._held.copy()
        free_at = np.zeros(len(self._owner))
        free_at[self._held] = np.inf
        for step, tenure in enumerate(rng.integers(3, 4 + min(len(self._owner) // 4, 20), steps)):
            objective, priced, excess_kw = self._outcomes()
            least_kw = excess_kw.min()
            move = int(np.where(excess_kw > least_kw, np.inf, priced if least_kw else objective).argmin())
            if (excess_kw[move], objective[move]) < hard:
                hard, hard_held = (excess_kw[move], objective[move]), self._held.copy()
                hard_held[self._owner[move]] = move
            move = int(priced.argmin())
            if priced[move] >= soft - 1e-10 * (abs(soft) + 1) or np.isinf(free_at[move]):
                move = int(np.where(free_at > step, np.inf, priced).argmin())
                if free_at[move] > step:
                    break
            home = self._owner[move]
            free_at[self._siblings[home]] = np.maximum(free_at[self._siblings[home]], step + tenure // 3)
            free_at[self._held[home]], free_at[move] = step + 3 * tenure, np.inf
            self._swap(move, objective[move])
            if priced[move] < soft:
                soft, soft_held = priced[move], self._held.copy()
        return self._choice(soft_held), self._choice(hard_held)

    def _outcomes(self) -> tuple[Floats, Floats, Floats]:
        """After each swap: the change in the objective, the same with the limits' cost, and the excess."""
        hours = self._supply.slot_hours
        objective = (
            self._objective
            + self._own_cost
            + self._change_kw @ (self._supply.marginal(self._total_kw) * hours)
        )
        if not len(self._allowed_kw):
            return objective, objective, 0 * objective
        pressed_kw = self._push_kw + (self._load_kw - self._onset_kw)
        priced = objective + self._near.limits.cost_of(pressed_kw).sum(axis=1) * hours
        if self._near.weights is None:
            return objective, priced, (pressed_kw - self._allowed_kw).max(axis=1, initial=0.0)
        return objective, priced, np.maximum(pressed_kw - self._allowed_kw, 0.0).sum(axis=1).round(9)

    def _swap(self, move: int, objective: float) -> None:
        siblings = self._siblings[self._owner[move]]
        self._held[self._owner[move]], self._objective = move, objective
        self._total_kw += self._change_kw[move]
        self._load_kw += self._push_kw[move]
        self._change_kw[siblings] = change_kw = self._net_kw[siblings] - self._net_kw[move]
        self._own_cost[siblings] = (
            self._discomfort[siblings] - self._discomfort[move] + change_kw**2 @ self._curvature
        )
        self._push_kw[siblings] = self._near.push_kw(change_kw, self._movers[self._owner[move]])

    def _choice(self, held: Ints) -> Ints:
        choice = self._near.choice.copy()
        choice[self._movers] = self._rounds[held]
        return choice
