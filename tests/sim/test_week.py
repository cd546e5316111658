"""A short week, and the checks of the plant that judges it."""

from datetime import datetime, timedelta

import pytest

from loadweave_sim.week import simulate_week
from loadweave_sim.week.plant import MACHINES, Slot

NOON = datetime.fromisoformat("2026-01-15T12:00+01:00")
STORE = {
    "min_kwh": 1,
    "max_kwh": 6,
    "initial_kwh": 2,
    "final_kwh": 5,
    "charge_kw": [1, 3],
    "discharge_kw": [1, 3],
}
STORE |= {"charge_efficiency": 1, "discharge_efficiency": 1}
SPECS = {
    "adjustable": {"window": ["12:00", "13:00"], "levels_kw": [1]},
    "battery": STORE,
    "ev": STORE | {"window": ["12:00", "14:00"]},
    "shiftable": {"window": ["13:00", "18:00"], "levels_kw": [2], "energy_kwh": 4, "min_on_minutes": 120},
    "thermostat": {
        "power_kw": [1, 3],
        "c_per_kwh": 1,
        "leak_per_hour": 0.1,
        "initial_c": 20,
        "range_c": [18, 25],
    },
}


@pytest.mark.parametrize("season", ["summer", "winter"])
def test_rolling_replans_break_no_device_limit(season):
    week = simulate_week(homes=4, days=2, season=season, slot_minutes=60, cold_every=99, max_rounds=1)
    assert (len(week.replans), week.broken) == (48, [])


def test_a_warm_replan_is_as_good_as_a_cold_one_in_half_the_rounds():
    week = simulate_week(homes=4, days=5 / 24, slot_minutes=60, cold_every=2)
    assert (len(week.pairs), week.broken) == (2, [])
    warm, cold = zip(*week.pairs, strict=True)
    assert sum(each.rounds for each in warm) <= sum(each.rounds for each in cold) / 2
    assert sum(each.objective for each in warm) <= 1.005 * sum(each.objective for each in cold)


@pytest.mark.parametrize(
    ("kind", "sound_kw", "unsound_kw", "words"),
    [
        ("adjustable", [1, 0], [1, 1], "outside its window"),
        ("battery", [1], [0.5], "cannot run at"),
        ("battery", [-1], [-2], "outside its range"),
        ("ev", [2, 1], [1, 1], "leaves with 4.0000"),
        ("thermostat", [0, 2], [0, 0], "outside its range"),
        ("shiftable", [2, 2, 0], [2, 0], "stopped after 60 minutes"),
        ("shiftable", [2, 2, 0], [2, 2, 2], "runs again"),
        ("shiftable", [0] * 24, [0] * 25, "has had 0.000"),
    ],
)
def test_the_plant_notices_a_broken_limit(kind, sound_kw, unsound_kw, words):
    def faults(power_kw):
        machine, hour = MACHINES[kind](SPECS[kind], NOON), timedelta(hours=1)
        slots = (Slot(NOON + n * hour, NOON + (n + 1) * hour, 5.0) for n in range(len(power_kw)))
        return [fault for kw, slot in zip(power_kw, slots, strict=True) for fault in machine.run(kw, slot)]

    assert faults(sound_kw) == []
    (fault,) = faults(unsound_kw)
    assert words in fault
