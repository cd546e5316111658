"""One draw of each property test. `benchmarks.draws` runs many more of them than the tests do."""

import numpy as np

from loadweave.rounds import Signal
from loadweave.validation import validate
from loadweave_household import exact
from loadweave_household.fleet import Fleet, tariffs
from loadweave_sim import schedule
from loadweave_sim.direct import prepare_homes
from loadweave_sim.scenario import Scenario
from tests.support.check import check_result
from tests.support.ordinary import home_scenario
from tests.support.tiny_sites import cost_of


def _home(seed):
    scenario = validate(Scenario, home_scenario(seed))
    (home,), signal = prepare_homes(scenario), Signal(scenario.supply().c1)
    return home, signal, tariffs(signal, [home.site])[0]


def exact_cost(seed, time_limit_s=4):
    """The best that HiGHS finds for a home, and its proved bound. Both are infinite if it has no plan."""
    home, _, tariff = _home(seed)
    solution = exact.solve(home.site, tariff, time_limit_s=time_limit_s, gap=1e-3)
    return solution.objective, solution.bound


def fast_cost(seed, *, checked=False):
    """What the fast solver's plan costs by the tests' own rules."""
    home, signal, tariff = _home(seed)
    fleet = Fleet([home])
    if checked:
        fleet.use_spare_time()
    fleet.respond(signal, 1)
    return cost_of(home.site, tariff, fleet.plan(0, 1))


def allowed(optimum):
    """A hundredth of the optimum, and a cent."""
    return 0.01 * abs(optimum) + 0.01


def coordinated(data):
    """The default run's result, checked, and its largest excess as a part of the import limit."""
    result = schedule(data)
    market, total_kw = data["market"], np.array(result.total_kw)
    excess_kw = max(
        total_kw.max() - market["max_import_kw"], -total_kw.min() - market.get("max_export_kw", np.inf)
    )
    assert result.feasible == (excess_kw <= 1e-6)
    if result.feasible:
        check_result(data, result.model_dump(mode="json"))
    return result, max(excess_kw, 0) / market["max_import_kw"]
