"""From a mix to one reply for each home: draw by the weights, then swap replies by tabu search."""

from dataclasses import dataclass

import numpy as np

from loadweave.market import LIMIT_TOLERANCE_KW, Supply
from loadweave.model import Floats, Ints
from loadweave_aggregator.algorithms.weave.pool import Pool

CANDIDATES = 400


@dataclass(frozen=True)
class Schedule:
    choice: Ints
    total_kw: Floats
    objective: float
    excess_kw: Floats

    @property
    def rank(self) -> tuple[float, float]:
        """Keeping the limits comes before cost."""
        return round(float(np.abs(self.excess_kw).sum()), 6), self.objective


def schedule_of(pool: Pool, supply: Supply, choice: Ints) -> Schedule:
    net_kw, discomfort = pool.chosen(choice)
    total_kw = net_kw.sum(axis=0)
    return Schedule(choice, total_kw, supply.cost(total_kw) + float(discomfort.sum()), supply.excess_kw(total_kw))


def draw(weights: Floats, rng: np.random.Generator) -> Ints:
    """A row for each column, by its weights. Identical homes thus spread over their common mix."""
    below = np.cumsum(weights, axis=0) < rng.random(weights.shape[1])
    return np.minimum(below.sum(axis=0), len(weights) - 1)


def _candidates(pool: Pool, start: Schedule, regret: Floats, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """The replies of least regret, each with the present reply of its home, as rounds and homes."""
    score = regret * rng.uniform(0.5, 1.5, regret.shape) + 1e-9 * rng.random(regret.shape)
    score[start.choice, pool.homes] = np.inf
    count = min(4 * CANDIDATES, score.size - len(pool.homes))
    order = np.argpartition(score.ravel(), count)[:count]
    rounds, homes = np.unravel_index(order[np.argsort(score.ravel()[order])], score.shape)
    change_kw = pool.net_kw[rounds, homes] - pool.net_kw[start.choice[homes], homes]
    # A home often repeats itself, and a repeat would only waste a place.
    size = np.abs(change_kw).sum(axis=1)
    fingerprint = np.round(change_kw @ np.sqrt(np.arange(2, change_kw.shape[1] + 2)), 7) + 1j * homes
    distinct = np.sort(np.unique(fingerprint, return_index=True)[1])
    kept = distinct[size[distinct] > 1e-7][:CANDIDATES]
    movers = np.unique(homes[kept])
    return np.concatenate([start.choice[movers], rounds[kept]]), np.concatenate([movers, homes[kept]])


def swap_replies(
    pool: Pool, supply: Supply, start: Schedule, prices: Floats, regret: Floats, steps: int, rng: np.random.Generator
) -> Schedule:
    """The best schedule met in `steps` swaps, each the best that does not undo a recent one."""
    rounds, homes = _candidates(pool, start, regret, rng)
    if not len(homes):
        return start
    movers, owner = np.unique(homes, return_inverse=True)
    held = np.arange(len(movers))
    net_kw, discomfort = pool.net_kw[rounds, homes], pool.discomfort[rounds, homes]
    hours, total_kw = supply.slot_hours, start.total_kw.copy()
    curvature = supply.c2 * hours**2
    change_kw, change_discomfort = net_kw - net_kw[held[owner]], discomfort - discomfort[held[owner]]
    own_cost = change_discomfort + change_kw**2 @ curvature
    swing_kw = 4 * np.abs(change_kw).max()
    tight = np.flatnonzero((total_kw + swing_kw > supply.high_kw) | (total_kw - swing_kw < supply.low_kw))
    low_kw, high_kw = supply.low_kw[tight], supply.high_kw[tight]
    limit_price = np.abs(prices - supply.marginal(total_kw))[tight] * hours
    surcharge = base = 0.05 * (np.abs(prices).mean() + 1e-6) * hours
    members = [np.flatnonzero(owner == i) for i in range(len(movers))]
    barred_until = np.zeros(len(homes))
    barred_until[held] = np.inf
    objective, excess_now = start.objective, np.abs(start.excess_kw).sum()
    best, best_held = start.rank, held.copy()
    tenures = rng.integers(3, 4 + min(len(homes) // 4, 20), steps)
    for step in range(steps):
        change = own_cost + change_kw @ (supply.marginal(total_kw) * hours)
        score = change
        if len(tight):
            after_kw = change_kw[:, tight] + total_kw[tight]
            excess = np.maximum(np.maximum(after_kw - high_kw, low_kw - after_kw), 0.0)
            score = change + excess @ (limit_price + surcharge)
            excess = excess.sum(axis=1)
            # The surcharge swings, so that the search crosses the limits and comes back.
            surcharge = min(surcharge * 1.5, 1e6 * base) if excess_now > LIMIT_TOLERANCE_KW else max(surcharge / 2, base / 100)
            record = (excess <= LIMIT_TOLERANCE_KW) & (objective + change < (best[1] - 1e-9 if best[0] == 0 else np.inf))
        else:
            record = objective + change < best[1] - 1e-9
        if record.any():
            move = int(np.argmin(np.where(record, change, np.inf)))
        else:
            move = int(np.argmin(np.where(barred_until > step, np.inf, score)))
            if barred_until[move] > step:
                break
        home = owner[move]
        group = members[home]
        objective += change[move]
        total_kw += change_kw[move]
        excess_now = excess[move] if len(tight) else 0.0
        barred_until[group] = np.where(np.isinf(barred_until[group]), step + 3 * tenures[step], np.maximum(barred_until[group], step + tenures[step] // 3))
        barred_until[move] = np.inf
        held[home] = move
        change_kw[group] = net_kw[group] - net_kw[move]
        own_cost[group] = discomfort[group] - discomfort[move] + change_kw[group] ** 2 @ curvature
        rank = (round(float(excess_now), 6) if excess_now > LIMIT_TOLERANCE_KW else 0.0, objective)
        if rank < best:
            best, best_held = rank, held.copy()
    choice = start.choice.copy()
    choice[movers] = rounds[best_held]
    return min(start, schedule_of(pool, supply, choice), key=lambda schedule: schedule.rank)
