"""Random ordinary homes against the exact solver, and small fleets under a limit against the central one."""

import pytest

from tests.support.draws import allowed, coordinated, exact_cost, fast_cost
from tests.support.limited import central, limited_fleet


@pytest.mark.parametrize("seed", range(1000, 1030))
def test_a_home_is_within_a_hundredth_and_a_cent_of_the_exact_solver(seed):
    found, bound = exact_cost(seed, time_limit_s=2)
    assert bound - 1e-6 <= fast_cost(seed) <= found + allowed(found)


@pytest.mark.parametrize("seed", range(1000, 1008))
def test_a_fleet_keeps_its_limits_whenever_the_central_program_does(seed):
    data = limited_fleet(seed, time_limit_s=2)
    result, _ = coordinated(data)
    assert result.feasible
    assert result.objective >= central(data, nodes=1, time_limit_s=1)[1] - 1e-6
