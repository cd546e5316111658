"""Improve a schedule by swapping one home's reply at a time, in a tabu search."""

import numpy as np

from loadweave.market import LIMIT_TOLERANCE_KW, Supply
from loadweave.model import Floats, Ints
from loadweave_aggregator.algorithms.weave.pool import Pool
from loadweave_aggregator.algorithms.weave.schedule import Cushion, Schedule

CANDIDATES = 400


def candidates(
    pool: Pool, supply: Supply, cushion: Cushion, start: Schedule, regret: Floats, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """The rounds and homes of the distinct replies worth trying, after those homes' present ones.

    They are the latest replies that would help most at once, and then those of least regret.
    """
    net_kw, discomfort = pool.chosen(start.choice)
    change_kw, hours = pool.net_kw[-1] - net_kw, supply.slot_hours
    change = pool.discomfort[-1] - discomfort + change_kw @ (supply.marginal(start.total_kw) * hours)
    change += change_kw**2 @ (supply.c2 * hours**2)
    if supply.limited:
        change += cushion.stiffness / 2 * np.sum(cushion.pressed_kw(start.total_kw + change_kw) ** 2, axis=1)
    score = (regret + 1e-9) * rng.uniform(0.5, 1.5, regret.shape)
    score[-1, np.argsort(change)[: CANDIDATES // 4]] = 0.0
    differs = np.abs(pool.marks - pool.marks[start.choice, pool.homes]) > 1e-7
    score = np.where(differs, score, np.inf).ravel()
    order = np.argpartition(score, min(4 * CANDIDATES, score.size - 1))[: 4 * CANDIDATES]
    order = order[np.argsort(score[order])][: differs.sum()]
    rounds, homes = np.unravel_index(order, regret.shape)
    distinct = np.unique(np.round(pool.marks[rounds, homes], 7) + 1j * homes, return_index=True)[1]
    kept = np.sort(distinct)[:CANDIDATES]
    movers = np.unique(homes[kept])
    return np.concatenate([start.choice[movers], rounds[kept]]), np.concatenate([movers, homes[kept]])


class Swaps:
    """A schedule in the course of a search, and what each candidate reply would make of it."""

    def __init__(
        self, pool: Pool, supply: Supply, cushion: Cushion, start: Schedule, rounds: Ints, homes: Ints
    ):
        self._pool, self._supply, self._cushion, self._start, self._rounds = (
            pool,
            supply,
            cushion,
            start,
            rounds,
        )
        self._movers, self._owner = np.unique(homes, return_inverse=True)
        order = np.argsort(self._owner, kind="stable")
        self._siblings = np.split(order, np.flatnonzero(np.diff(self._owner[order])) + 1)
        self._net_kw, self._discomfort = pool.net_kw[rounds, homes], pool.discomfort[rounds, homes]
        self._held = np.arange(len(self._movers))
        self._total_kw, self._objective = start.total_kw.copy(), start.objective
        self._curvature = supply.c2 * supply.slot_hours**2
        self._change_kw = self._net_kw - self._net_kw[self._owner]
        self._own_cost = (
            self._discomfort - self._discomfort[self._owner] + self._change_kw**2 @ self._curvature
        )
        # Only limits within reach are watched, each as a row: rows @ total_kw <= edge_kw.
        edge_kw = np.concatenate([cushion.high_kw, -cushion.low_kw])
        near = np.concatenate([start.total_kw, -start.total_kw]) + 4 * np.abs(self._change_kw).max() > edge_kw
        identity = np.eye(len(start.total_kw))
        self._rows, self._edge_kw = np.vstack([identity, -identity])[near], edge_kw[near]
        limit_kw = np.concatenate([supply.high_kw, -supply.low_kw])[near] + LIMIT_TOLERANCE_KW / 2
        self._depth_kw = (limit_kw - self._edge_kw)[:, None]
        self._push_kw = self._rows @ self._change_kw.T

    def search(self, steps: int, rng: np.random.Generator) -> tuple[Schedule, Schedule]:
        """Make swaps, each the best on the cushion that does not undo a recent one.

        Returns the best schedule met on the cushion, and the best met on the true limits.
        """
        soft, soft_held = self._cushion.cost(self._start), self._held.copy()
        hard, hard_held = self._objective if self._start.feasible else np.inf, self._held.copy()
        free_at = np.zeros(len(self._owner))
        free_at[self._held] = np.inf
        for step, tenure in enumerate(rng.integers(3, 4 + min(len(self._owner) // 4, 20), steps)):
            objective, cushioned, allowed = self._outcomes()
            move = int(allowed.argmin())
            if allowed[move] < hard:
                hard, hard_held = allowed[move], self._held.copy()
                hard_held[self._owner[move]] = move
            move = int(cushioned.argmin())
            if cushioned[move] >= soft - 1e-10 * abs(soft) or np.isinf(free_at[move]):
                move = int(np.where(free_at > step, np.inf, cushioned).argmin())
                if free_at[move] > step:
                    break
            home = self._owner[move]
            free_at[self._siblings[home]] = np.maximum(free_at[self._siblings[home]], step + tenure // 3)
            free_at[self._held[home]], free_at[move] = step + 3 * tenure, np.inf
            self._swap(move, objective[move])
            if cushioned[move] < soft:
                soft, soft_held = cushioned[move], self._held.copy()
        softest = self._schedule(soft_held)
        return softest, min(self._start, softest, self._schedule(hard_held))

    def _outcomes(self) -> tuple[Floats, Floats, Floats]:
        """The objective after each swap: plain, on the cushion, and infinite if a limit is then broken."""
        prices = self._supply.marginal(self._total_kw) * self._supply.slot_hours
        objective = self._objective + self._own_cost + self._change_kw @ prices
        if not len(self._rows):
            return objective, objective, objective
        pressed_kw = np.maximum(self._push_kw + (self._rows @ self._total_kw - self._edge_kw)[:, None], 0.0)
        cushioned = objective + self._cushion.stiffness / 2 * np.einsum("lc,lc->c", pressed_kw, pressed_kw)
        return objective, cushioned, np.where((pressed_kw <= self._depth_kw).all(axis=0), objective, np.inf)

    def _swap(self, move: int, objective: float) -> None:
        siblings = self._siblings[self._owner[move]]
        self._held[self._owner[move]], self._objective = move, objective
        self._total_kw += self._change_kw[move]
        self._change_kw[siblings] = change_kw = self._net_kw[siblings] - self._net_kw[move]
        self._own_cost[siblings] = (
            self._discomfort[siblings] - self._discomfort[move] + change_kw**2 @ self._curvature
        )
        self._push_kw[:, siblings] = self._rows @ change_kw.T

    def _schedule(self, held: Ints) -> Schedule:
        choice = self._start.choice.copy()
        choice[self._movers] = self._rounds[held]
        return Schedule.of(self._pool, self._supply, choice)
