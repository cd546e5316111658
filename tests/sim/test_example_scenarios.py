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
