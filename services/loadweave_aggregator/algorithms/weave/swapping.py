"""Improve a schedule by swapping one home's reply at a time, in a tabu search."""

import numpy as np

from loadweave.market import LIMIT_TOLERANCE_KW, Supply
from loadweave.model import Floats, Ints
from loadweave_aggregator.algorithms.weave import tuning
from loadweave_aggregator.algorithms.weave.limits import Limits
from loadweave_aggregator.algorithms.weave.pool import Pool
from loadweave_aggregator.algorithms.weave.schedule import Schedule


def candidates(
    pool: Pool, supply: Supply, limits: Limits, start: Schedule, prices: Floats, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """The rounds and homes of the distinct replies worth trying, after those homes' present ones.

    They are the latest replies that would help most at once, and then the nearest to their home's cheapest.
    """
    most = tuning.CANDIDATES
    net_kw, discomfort = pool.chosen(start.choice)
    change_kw, hours = pool.net_kw[-1] - net_kw, supply.slot_hours
    change = pool.extra[-1] - discomfort + change_kw @ (supply.marginal(start.total_kw) * hours)
    change += change_kw**2 @ (supply.c2 * hours**2)
    change += limits.cost(start.total_kw + change_kw).sum(axis=1) * hours
    bills = pool.bills(prices)
    score = (bills - bills.min(axis=0) + 1e-9) * rng.uniform(0.5, 1.5, bills.shape)
    score[-1, np.argsort(change)[: most // 4]] = 0.0
    differs = np.abs(pool.marks - pool.marks[start.choice, pool.homes]) > 1e-7
    score = np.where(differs, score, np.inf).ravel()
    order = np.argpartition(score, min(4 * most, score.size - 1))[: 4 * most]
    order = order[np.argsort(score[order])][: differs.sum()]
    rounds, homes = np.unravel_index(order, bills.shape)
    distinct = np.unique(np.round(pool.marks[rounds, homes], 7) + 1j * homes, return_index=True)[1]
    kept = np.sort(distinct)[:most]
    movers = np.unique(homes[kept])
    return np.concatenate([start.choice[movers], rounds[kept]]), np.concatenate([movers, homes[kept]])


class Swaps:
    """A schedule in the course of a search, and what each candidate reply would make of it."""

    def __init__(
        self, pool: Pool, supply: Supply, limits: Limits, start: Schedule, rounds: Ints, homes: Ints
    ):
        self._pool, self._supply, self._start, self._rounds = pool, supply, start, rounds
        self._movers, self._owner = np.unique(homes, return_inverse=True)
        order = np.argsort(self._owner, kind="stable")
        self._siblings = np.split(order, np.flatnonzero(np.diff(self._owner[order])) + 1)
        self._net_kw, self._discomfort = pool.net_kw[rounds, homes], pool.extra[rounds, homes]
        self._held = np.arange(len(self._movers))
        self._total_kw, self._objective = start.total_kw.copy(), start.objective
        self._curvature = supply.c2 * supply.slot_hours**2
        self._change_kw = self._net_kw - self._net_kw[self._owner]
        self._own_cost = (
            self._discomfort - self._discomfort[self._owner] + self._change_kw**2 @ self._curvature
        )
        # Only limits within reach of a few swaps are watched.
        reach_kw = limits.load_kw(start.total_kw) + 4 * np.abs(limits.load_kw(self._change_kw)).max(
            axis=0, initial=0
        )
        self._limits = limits = limits.only(reach_kw > np.minimum(limits.onset_kw, limits.bound_kw))
        edge_kw = np.where(limits.sign > 0, supply.high_kw[limits.slot], -supply.low_kw[limits.slot])
        self._allowed_kw = edge_kw + LIMIT_TOLERANCE_KW / 2 - limits.onset_kw
        self._push_kw = limits.load_kw(self._change_kw)

    def search(self, steps: int, rng: np.random.Generator) -> tuple[Schedule, Schedule]:
        """Make swaps, each the best on the augmented Lagrangian that does not undo a recent one.

        Returns the best schedule met by that measure, and the best met on the true limits.
        """
        steps = min(steps, len(self._owner), steps * tuning.SWAP_CELLS // (self._push_kw.size + 1) + 1)
        soft, soft_held = self._outcomes()[1][0], self._held.copy()
        hard, hard_held = (self._start.excess_kw.max(), self._objective), self._held.copy()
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
            if priced[move] >= soft - 1e-10 * abs(soft) or np.isinf(free_at[move]):
                move = int(np.where(free_at > step, np.inf, priced).argmin())
                if free_at[move] > step:
                    break
            home = self._owner[move]
            free_at[self._siblings[home]] = np.maximum(free_at[self._siblings[home]], step + tenure // 3)
            free_at[self._held[home]], free_at[move] = step + 3 * tenure, np.inf
            self._swap(move, objective[move])
            if priced[move] < soft:
                soft, soft_held = priced[move], self._held.copy()
        return self._schedule(soft_held), self._schedule(hard_held)

    def _outcomes(self) -> tuple[Floats, Floats, Floats]:
        """After each swap: the objective, the same with the limits' cost, and the largest excess."""
        hours = self._supply.slot_hours
        objective = (
            self._objective
            + self._own_cost
            + self._change_kw @ (self._supply.marginal(self._total_kw) * hours)
        )
        if not len(self._allowed_kw):
            return objective, objective, 0 * objective
        pressed_kw = self._push_kw + (self._limits.load_kw(self._total_kw) - self._limits.onset_kw)
        priced = objective + self._limits.cost_of(pressed_kw).sum(axis=1) * hours
        return objective, priced, (pressed_kw - self._allowed_kw).max(axis=1, initial=0.0)

    def _swap(self, move: int, objective: float) -> None:
        siblings = self._siblings[self._owner[move]]
        self._held[self._owner[move]], self._objective = move, objective
        self._total_kw += self._change_kw[move]
        self._change_kw[siblings] = change_kw = self._net_kw[siblings] - self._net_kw[move]
        self._own_cost[siblings] = (
            self._discomfort[siblings] - self._discomfort[move] + change_kw**2 @ self._curvature
        )
        self._push_kw[siblings] = self._limits.load_kw(change_kw)

    def _schedule(self, held: Ints) -> Schedule:
        choice = self._start.choice.copy()
        choice[self._movers] = self._rounds[held]
        return Schedule.of(self._pool, self._supply, choice)
