"""One household as the paper writes it, a mixed-integer quadratic program, solved by CPLEX.

It is the peer that the benchmark times, so it has none of the exact solver's tightening. CPLEX is never a
dependency: `pip install cplex` gives a free edition that takes 1,000 variables, or one home on 24 slots.
"""

from collections.abc import Callable, Sequence
from typing import Any

from loadweave.errors import LoadweaveError
from loadweave_household.tasks import Choice, Cycle, Reservoir, Site, Tariff

Terms = dict[int, float]
"""A linear expression: coefficients by variable number."""


class PaperProgram:
    """Built by its constructor, so that `solve` can be timed alone."""

    def __init__(self, site: Site, tariff: Tariff) -> None:
        try:
            import cplex
        except ImportError:
            raise LoadweaveError("CPLEX is not installed; `pip install cplex` adds it") from None
        self._error = cplex.exceptions.CplexError
        self._cplex = cplex.Cplex()
        for stream in ("log", "results", "warning", "error"):
            getattr(self._cplex, f"set_{stream}_stream")(None)
        self._cplex.parameters.threads.set(1)
        self.slot_hours = site.slot_hours
        self.constant = 0.0

        drawn: list[Terms] = [{} for _ in site.base_kw]
        for task in site.tasks:
            for t, power in enumerate(BUILDERS[type(task)](self, task), task.first):
                drawn[t] |= power
        for t, power in enumerate(drawn):
            net = self.variable(site.low_kw[t], site.high_kw[t], tariff.linear[t], tariff.square[t])
            pv_used = {self.variable(0, site.pv_kw[t]): -1.0} if site.pv_kw[t] > 0 else {}
            self.require({**power, **pv_used, net: -1}, "E", -site.base_kw[t])

    def solve(self, time_limit_s: float = 600.0) -> float:
        self._cplex.parameters.timelimit.set(time_limit_s)
        try:
            self._cplex.solve()
            return self._cplex.solution.get_objective_value() + self.constant
        except self._error as error:
            raise LoadweaveError(f"CPLEX gave no solution: {str(error).strip()}") from None

    def variable(self, low: float, high: float, cost: float = 0.0, square: float = 0.0) -> int:
        """A continuous variable x that costs `cost·x + square·x²`."""
        (number,) = self._cplex.variables.add(obj=[float(cost)], lb=[float(low)], ub=[float(high)])
        if square:
            self._cplex.objective.set_quadratic_coefficients(number, number, 2 * float(square))
        return number

    def binary(self, cost: float = 0.0) -> int:
        (number,) = self._cplex.variables.add(obj=[float(cost)], types="B")
        return number

    def require(self, terms: Terms, sense: str, value: float) -> None:
        """`sense` is L for at most, G for at least or E for equal."""
        row = [list(terms), [float(coefficient) for coefficient in terms.values()]]
        self._cplex.linear_constraints.add(lin_expr=[row], senses=sense, rhs=[float(value)])


def _modes(program: PaperProgram, levels_kw: Sequence[float], costs: Sequence[float]) -> tuple[Terms, int]:
    """One slot of a device with operating modes: its power, and the binary u that says it is on."""
    modes = [program.binary(cost) for cost in costs]
    on = program.binary()
    program.require({**dict.fromkeys(modes, 1.0), on: -1}, "E", 0)
    return dict(zip(modes, levels_kw, strict=True)), on


def _type_2(program: PaperProgram, task: Choice) -> list[Terms]:
    off, *others = task.discomfort
    program.constant += off * (task.stop - task.first)
    costs = [discomfort - off for discomfort in others]
    return [_modes(program, task.levels_kw[1:], costs)[0] for _ in range(task.first, task.stop)]


def _type_3(program: PaperProgram, task: Cycle) -> list[Terms]:
    """The paper's constraints, plus what a task adds: runs end in time, and may be one or under way."""
    slots = [_modes(program, task.levels_kw, [cost] * len(task.levels_kw)) for cost in task.discomfort]
    on = [number for _, number in slots]
    starts = [program.variable(0, t + task.min_slots <= len(on)) for t in range(len(on))]
    running = task.slots_run > 0
    for t in range(len(on)):
        was_on = {on[t - 1]: 1.0} if t else {}
        program.require({starts[t]: 1, on[t]: -1, **was_on}, "G", -(running and t == 0))
        if running and task.slots_run + t < task.min_slots:
            program.require({on[t]: 1}, "E", 1)
        if t + 1 >= task.min_slots:
            program.require({**dict.fromkeys(starts[t + 1 - task.min_slots : t + 1], 1.0), on[t]: -1}, "L", 0)
    if task.single_run:
        program.require(dict.fromkeys(starts, 1.0), "L", not running)
    energy = {mode: kw * program.slot_hours for power, _ in slots for mode, kw in power.items()}
    program.require(energy, "G", task.energy_kwh)
    return [power for power, _ in slots]


def _types_4_to_6(program: PaperProgram, task: Reservoir) -> list[Terms]:
    """The state is counted from the comfort point, which makes the discomfort a plain square."""
    directions = [(1.0, task.charge_kw, task.charge_gain), (-1.0, task.discharge_kw, task.discharge_gain)]
    powers: list[Terms] = []
    before: Terms = {}
    for t in range(task.stop - task.first):
        power, moved, modes = {}, {}, {}
        for sign, (least_kw, most_kw), gain in directions:
            if most_kw > 0:
                flow, on = program.variable(0, most_kw), program.binary()
                program.require({flow: 1, on: -least_kw}, "G", 0)
                program.require({flow: 1, on: -most_kw}, "L", 0)
                power[flow], moved[flow], modes[on] = sign, -sign * gain, 1.0
        if len(modes) > 1:
            program.require(modes, "L", 1)
        state = program.variable(task.low[t] - task.comfort, task.high[t] - task.comfort, square=task.weight)
        carried = task.keep * (task.comfort if t else task.initial) - task.comfort
        program.require({state: 1, **before, **moved}, "E", task.drift[t] + carried)
        before = {state: -task.keep}
        powers.append(power)
    return powers


BUILDERS: dict[type, Callable[[PaperProgram, Any], list[Terms]]] = {
    Choice: _type_2,
    Cycle: _type_3,
    Reservoir: _types_4_to_6,
}
