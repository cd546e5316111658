from pathlib import Path

import pytest

from loadweave.documents import read_document
from loadweave_sim import schedule
from tests.support.check import check_result

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("one-home.yaml", []),
        ("solar-home.yaml", []),
        ("street.yaml", []),
        ("short-night.json", ["target_unreachable"]),
    ],
)
def test_an_example_is_scheduled(name, codes):
    result = schedule(EXAMPLES / name)
    check_result(read_document(EXAMPLES / name), result.model_dump())
    assert result.feasible
    assert [warning.code for warning in result.warnings] == codes


def test_the_network_example_is_as_its_page_says():
    result = schedule(EXAMPLES / "network/scenario.yaml")
    assert result.feasible and [limit.place for limit in result.network.binding] == ["elm"]
    assert [max(group.net_kw) for group in result.network.groups] == pytest.approx([17.5, 10], abs=0.01)
    assert [home.prices[8] for home in result.households] == pytest.approx([0.2, 0.2, 0.2, 0.1], abs=0.005)
