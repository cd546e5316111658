"""`weave` on fleets whose right answer under a grid limit can be worked out by hand."""

import numpy as np
import pytest

from loadweave_sim import schedule

PRICES = {"daily": [0.11, 0.09, 0.1, 0.24, 0.17, 0.12, 0.14, 0.36, 0.27, 0.15, 0.13, 0.12]}
NIGHT_HOURS = 13


def run(homes, minutes=60, **market):
    return schedule(
        {
            "horizon": {"start": "2026-01-15T12:00+01:00", "slot_minutes": minutes, "slots": 1440 // minutes},
            "market": {"c1": PRICES} | market,
            "households": [
                {"id": f"h{number:04}", "max_import_kw": 17, "devices": devices}
                for number, devices in enumerate(homes)
            ],
        }
    )


def car(charge_kw, kwh, window=("18:00", "07:00")):
    fields = {"max_kwh": 80, "initial_kwh": 20, "final_kwh": 20 + kwh, "charge_kw": charge_kw}
    return {"type": "ev", "name": "car", "window": list(window)} | fields


def base(power_kw):
    return {"type": "base_load", "name": "house", "power_kw": power_kw}


def excess_kw(result):
    return np.maximum(np.array(result.total_kw) - result.max_import_kw, 0)


@pytest.mark.parametrize(
    ("homes", "minutes", "limit_kw"),
    [
        ([[car([7.4, 7.4], 7.4)]] * NIGHT_HOURS, 60, 7.5),
        ([[car([7.4, 7.4], 24.05)]] * 4, 5, 7.4),
        ([[car([7.4, 7.4], 22.2)]] * 2000, 60, 1.02 * 2000 * 22.2 / NIGHT_HOURS),
        ([[car([4.1, 11], 10 + n / 3)] for n in range(40)], 15, 1.02 * 660 / NIGHT_HOURS),
    ],
    ids=["a slot each", "one at a time", "two thousand", "minimum powers"],
)
def test_chargers_share_a_limit_with_little_or_nothing_to_spare(homes, minutes, limit_kw):
    result = run(homes, minutes, max_import_kw=limit_kw)
    assert result.feasible and result.peak_kw <= limit_kw + 1e-6
    assert not result.warnings


def test_a_limit_is_kept_when_power_is_free():
    assert run([[car(11, 25)]] * 4, 15, c1=0, max_import_kw=8).feasible


def test_no_discomfort_outbids_a_grid_limit():
    heater = {"type": "adjustable", "name": "heater", "levels_kw": [2], "off_discomfort": 1e5}
    result = run([[heater | {"window": ["18:00", "22:00"]}]] * 5, max_import_kw=5)
    assert result.feasible
    assert result.discomfort == pytest.approx(3 * 4 * 1e5)


def test_one_impossible_slot_leaves_the_others_within_the_limit_and_cheap():
    house_kw = [5.0 if slot == 7 else 0.5 for slot in range(24)]
    homes = [[base(house_kw), car(11, 20)]] * 3
    result = run(homes, max_import_kw=9)
    assert excess_kw(result) == pytest.approx([6.0 * (slot == 7) for slot in range(24)], abs=1e-3)
    allowed = run(homes, max_import_kw=[15.0 if slot == 7 else 9.0 for slot in range(24)])
    assert result.objective == pytest.approx(allowed.objective, rel=0.01)


@pytest.mark.parametrize(("kwh", "limit_kw", "largest", "slots"), [(14, 5, 2.4, 8), (29, 7.5, 7.3, 3)])
def test_on_off_chargers_pass_a_limit_by_the_least_and_then_the_least_often(kwh, limit_kw, largest, slots):
    passed_kw = excess_kw(run([[car([7.4, 7.4], kwh)]] * 4, max_import_kw=limit_kw))
    assert (passed_kw.max(), passed_kw.sum()) == pytest.approx((largest, largest * slots))


def test_the_largest_excess_comes_first_even_if_losses_raise_the_sum():
    battery = {"type": "battery", "name": "battery", "max_kwh": 10, "initial_kwh": 5, "charge_kw": 5}
    lossy = battery | {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}
    result = run([[base([2.0] * 12 + [4.0] * 12), lossy]] * 2, max_import_kw=3)
    assert excess_kw(result).max() == pytest.approx(8 - 2 * 5 * 0.9 / 12 - 3, rel=0.005)


def test_a_square_cost_flattens_the_peak():
    """The stays overlap so much that the load can be flat from 14:00 to 08:00."""
    stays = [(f"{14 + n % 5}:00", f"{4 + n % 3 * 2}:00") for n in range(30)]
    result = run([[car(7, 12, stay)] for stay in stays], 5, c1=0, c2=1)
    assert result.peak_kw == pytest.approx(30 * 12 / 18, rel=0.005)
