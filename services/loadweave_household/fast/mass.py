"""A reservoir with a mass, such as a house with warm walls, planned as one without.

The mass is taken to follow the plan in hand, which lends the state a known drift. What a warmer state would
give the mass, and the mass give back later, becomes a price on the state. At a fixed point both are exact.
"""

from loadweave_household.fast.curves import split
from loadweave_household.fast.jit import Record, clip, kernel

MASS_PASSES = 6
MARGIN = 0.004
"""Keeps a plan within its bounds when its own mass differs a little from the one that it was made for."""


@kernel
def linearise_mass(home: Record, task: Record, attempt: int) -> float:
    """Set each cell's `lent` and `price`. Returns the margin to plan with, which the last attempts drop."""
    state, mass = task.initial, task.mass
    for t in range(task.first, task.stop):
        cell = home.cells[task.cell + t]
        cell.lent = task.to_state * mass
        move = home.power_kw[task.cell + t] * task.charge_gain * cell.boost
        mass += task.to_mass * (state - mass)
        # A plan that was lifted out says little, but any other will keep the bounds.
        state = clip(task.keep * state + cell.drift + cell.lent + move, cell.low, cell.high)
    worth = 0.0  # Of the mass, at the start of the slot after the next.
    for t in range(task.stop - 1, task.first, -1):
        home.cells[task.cell + t - 1].price = -task.to_mass * worth
        worth = task.to_state * home.worth[task.cell + t] + (1 - task.to_mass) * worth
    return MARGIN if attempt < MASS_PASSES - 2 else 0.0


@kernel
def follow_true_mass(home: Record, task: Record, plan: Record) -> None:
    """Choose each move again, by the plan's curves, from the state that the true mass leads to."""
    state, mass = task.initial, task.mass
    for t in range(task.first, task.stop):
        drifted = task.keep * state + home.cells[task.cell + t].drift + task.to_state * mass
        mass += task.to_mass * (state - mass)
        plan.move[t] = split(plan.before[t], -drifted, 0.0)[0]
        state = drifted + plan.move[t]
