"""Small fleets under a grid limit that a central program has shown can be kept."""

import numpy as np
from pyomo.core import Block, ConcreteModel, ConstraintList, Var, quicksum

from loadweave.validation import validate
from loadweave_household.exact.model import add_site
from loadweave_household.exact.program import Program
from loadweave_sim.direct import prepare_homes
from loadweave_sim.scenario import Scenario
from tests.support.ordinary import fleet_scenario

HEADROOMS = [1.02, 1.05, 1.1, 1.2, 1.5]
NODES = 30


def central(data, *, least_peak=False, nodes=NODES, time_limit_s=60):
    """A short search for the least cost, or the least peak: the best value found, and a bound."""
    scenario = validate(Scenario, data)
    supply, model = scenario.supply(), ConcreteModel()
    model.homes, model.peak, model.rules = Block(range(len(data["households"]))), Var(), ConstraintList()
    for home, block in zip(prepare_homes(scenario), model.homes.values(), strict=True):
        add_site(block, home.site)
    homes, slots = list(model.homes.values()), range(len(supply.c1))
    model.total = Var(slots, bounds=lambda _, t: (supply.low_kw[t], supply.high_kw[t]))
    for t in slots:
        model.rules.add(model.total[t] == quicksum(home.net[t] for home in homes))
        model.rules.add(model.total[t] <= model.peak)
    cost = quicksum(float(supply.c1[t]) * supply.slot_hours * model.total[t] for t in slots)
    cost += quicksum(home.discomfort for home in homes)
    squares = [] if least_peak else [square for home in homes for square in home.squares]
    program = Program(model, squares, time_limit_s=time_limit_s, gap=1e-3)
    answer = program.minimise(1.0 * model.peak if least_peak else cost, max_nodes=nodes)
    return answer.objective, answer.bound


def limited_fleet(seed, **search):
    """Its import limit is a little above the least peak found. None if the search found no schedule."""
    rng, data = np.random.default_rng([3, seed]), fleet_scenario(seed)
    if rng.random() < 0.3:
        data["market"]["max_export_kw"] = float(rng.choice([0, 3]))
    peak_kw, _ = central(data, least_peak=True, **search)
    if not np.isfinite(peak_kw):
        return None
    data["market"]["max_import_kw"] = round(max(peak_kw, 0.1) * rng.choice(HEADROOMS) + 0.001, 3)
    return data
