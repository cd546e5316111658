import pytest

from loadweave_household import exact
from loadweave_sim.bench.paper_cplex import PaperProgram
from tests.support.tiny_sites import random_case

pytest.importorskip("cplex", reason="CPLEX is optional, for the benchmark only")


@pytest.mark.parametrize("seed", range(10))
def test_the_papers_formulation_and_the_exact_solver_agree(seed):
    site, tariff = random_case(seed, stepped=False, slots=5)
    site, _ = exact.ease(site)
    solution, peer = exact.solve(site, tariff), PaperProgram(site, tariff).solve()
    assert solution.objective == pytest.approx(peer, abs=1e-3)
    assert solution.bound <= peer + 1e-6
