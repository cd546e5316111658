"""Stand-ins for real devices. They share no code with the planner, so that they can check it."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from random import Random
from typing import NamedTuple

from loadweave_sim.generate import Json

TOLERANCE = 1e-4
DAY = timedelta(days=1)


class Slot(NamedTuple):
    start: datetime
    end: datetime
    outdoor_c: float

    @property
    def hours(self) -> float:
        return (self.end - self.start) / timedelta(hours=1)


class Machine:
    """A device with no state, such as a light. Its window's edges must be those of slots."""

    def __init__(self, spec: Json, start: datetime) -> None:
        self.spec = spec
        self.beyond_reach = 0
        """Limits missed although the device had run flat out since its window opened."""

    def measure(self, now: datetime) -> Json:
        return {}

    def run(self, kw: float, slot: Slot) -> Iterator[str]:
        """Carries out a slot, and names each limit that this breaks."""
        yield from self._check_power(kw, self._is_open(slot.start))

    def _check_power(self, kw: float, may_run: bool) -> Iterator[str]:
        spec = self.spec
        ranges = [(level, level) for level in spec.get("levels_kw", ())]
        ranges += [spec[field] for field in ("power_kw", "charge_kw") if field in spec]
        ranges += [(-spec["discharge_kw"][1], -spec["discharge_kw"][0])] if "discharge_kw" in spec else []
        if abs(kw) > TOLERANCE and not may_run:
            yield f"is given {kw:.3f} kW outside its window"
        elif abs(kw) > TOLERANCE and not any(_within(kw, *each) for each in ranges):
            yield f"cannot run at {kw:.3f} kW"

    def _window(self, moment: datetime) -> tuple[datetime, datetime]:
        """The last to have opened."""
        opens, closes = (moment.replace(hour=int(at[:2]), minute=int(at[3:])) for at in self.spec["window"])
        opened = moment - (moment - opens) % DAY
        return opened, opened + (closes - opens) % DAY

    def _is_open(self, moment: datetime) -> bool:
        return "window" not in self.spec or moment < self._window(moment)[1]


class Battery(Machine):
    def __init__(self, spec: Json, start: datetime) -> None:
        super().__init__(spec, start)
        self.stored_kwh = spec["initial_kwh"]

    def measure(self, now: datetime) -> Json:
        return {"stored_kwh": self.stored_kwh}

    def run(self, kw: float, slot: Slot) -> Iterator[str]:
        spec = self.spec
        yield from super().run(kw, slot)
        self.stored_kwh += (
            kw * slot.hours * (spec["charge_efficiency"] if kw > 0 else 1 / spec["discharge_efficiency"])
        )
        if not _within(self.stored_kwh, spec["min_kwh"], spec["max_kwh"]):
            yield f"holds {self.stored_kwh:.4f} kWh, outside its range"


class Car(Battery):
    """It comes home with up to a tenth more or less than its owner expects."""

    _flat_out = True

    def measure(self, now: datetime) -> Json:
        return (
            {"plugged_in": True, "stored_kwh": self.stored_kwh}
            if self._is_open(now)
            else {"plugged_in": False}
        )

    def run(self, kw: float, slot: Slot) -> Iterator[str]:
        spec = self.spec
        yield from super().run(kw, slot)
        if not self._is_open(slot.start):
            return
        self._flat_out &= kw > spec["charge_kw"][1] - TOLERANCE
        if self._is_open(slot.end):
            return
        if self.stored_kwh < spec["final_kwh"] - TOLERANCE:
            if self._flat_out:
                self.beyond_reach += 1
            else:
                yield f"leaves with {self.stored_kwh:.4f} of its {spec['final_kwh']} kWh"
        self.stored_kwh = spec["initial_kwh"] * Random(f"{spec['max_kwh']}/{slot.end}").uniform(0.9, 1.1)
        self._flat_out = True


class House(Machine):
    """It drifts all day, and feels the weather of the slot itself."""

    def __init__(self, spec: Json, start: datetime) -> None:
        super().__init__(spec, start)
        self.indoor_c = spec["initial_c"]
        self._flat_out = True

    def measure(self, now: datetime) -> Json:
        return {"indoor_c": self.indoor_c}

    def run(self, kw: float, slot: Slot) -> Iterator[str]:
        spec, is_open = self.spec, self._is_open(slot.start)
        yield from super().run(kw, slot)
        self.indoor_c += (
            spec["c_per_kwh"] * kw + spec["leak_per_hour"] * (slot.outdoor_c - self.indoor_c)
        ) * slot.hours
        self._flat_out = not is_open or (self._flat_out and kw > spec["power_kw"][1] - TOLERANCE)
        if is_open and not _within(self.indoor_c, *spec["range_c"]):
            if self._flat_out:
                self.beyond_reach += 1
            else:
                yield f"is at {self.indoor_c:.3f} °C, outside its range"


class Washer(Machine):
    """Each window has a load. It is put in as the window before closes, and is due as the next one opens."""

    def __init__(self, spec: Json, start: datetime) -> None:
        super().__init__(spec, start)
        opens, closes = self._window(start)
        self._opens = opens if opens + (closes - opens) / 2 >= start else opens + DAY
        self._ready_before = DAY - (closes - opens)
        self._done_kwh = self._minutes = 0.0
        self._news: Json = {}

    def measure(self, now: datetime) -> Json:
        """It reports while it runs, and once more when it stops."""
        return self._news

    def run(self, kw: float, slot: Slot) -> Iterator[str]:
        spec, on = self.spec, kw > TOLERANCE
        yield from self._check_power(kw, may_run=True)
        if on and slot.start < self._opens - self._ready_before:
            yield "runs again with no load in it"
        if not on and 0 < self._minutes < spec["min_on_minutes"]:
            yield f"is stopped after {self._minutes:g} minutes"
        moved = on or self._minutes
        self._done_kwh += kw * slot.hours
        self._minutes = self._minutes + slot.hours * 60 if on else 0.0
        self._news = {"energy_done_kwh": self._done_kwh, "minutes_running": self._minutes} if moved else {}
        finished = (
            self._done_kwh > spec["energy_kwh"] - TOLERANCE and not 0 < self._minutes < spec["min_on_minutes"]
        )
        if not finished and slot.end >= self._opens + DAY:
            yield f"has had {self._done_kwh:.3f} of the {spec['energy_kwh']} kWh of its last window"
        if finished or slot.end >= self._opens + DAY:
            self._opens += DAY
            self._done_kwh = self._minutes = 0.0


MACHINES = {"adjustable": Machine, "battery": Battery, "ev": Car, "thermostat": House, "shiftable": Washer}


def _within(value: float, low: float, high: float) -> bool:
    return low - TOLERANCE <= value <= high + TOLERANCE
