"""A direct run whose result has passed the tests' own rules."""

from loadweave_sim import schedule
from tests.support.check import check_result


def checked_run(scenario, **options):
    result = schedule(scenario, **options)
    check_result(scenario, result.model_dump(mode="json"))
    return result
