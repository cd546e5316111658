"""A generated day, repeated with surprises: what really happens, and what each forecast makes of it."""

import numpy as np

from loadweave.horizon import Horizon
from loadweave.model import Floats
from loadweave.problem import RunRequest
from loadweave_household.household import Household
from loadweave_sim.generate import Json, Season, generate

# The most by which the truth departs from the usual day.
WEATHER_C = 3.0
PRICE = 0.04
LOAD_SHARE = 0.5
PV_SHARE = 0.6

USUAL_PRICE = 0.05
HOUSE_KW = 0.3
FORESEEN = 0.7
"""How much of a surprise is known as it arrives. Further ahead it is less."""
FORESIGHT_HOURS = 6.0
REVISION = 0.3
"""The size of the error that each forecast draws anew, beside that of the surprise which it misses."""
SPELL_HOURS = 3.0


class Uncertain:
    """A quantity that is its usual value, plus `swing` times a surprise between −1 and 1."""

    def __init__(self, usual: Floats, swing: Floats | float, days: int, rng: np.random.Generator) -> None:
        self._rng, self._day_slots = rng, len(usual)
        self._usual, self._swing = np.tile(usual, days), np.tile(swing + 0 * usual, days)
        self._surprise = self._spells(len(self._usual))
        self.truth = self._usual + self._swing * self._surprise

    def forecast(self, slot: int) -> list[float]:
        """For the day from the start of a slot."""
        ahead = slice(slot, slot + self._day_slots)
        known = FORESEEN * np.exp(-np.linspace(0, 24, self._day_slots) / FORESIGHT_HOURS)
        guess = known * self._surprise[ahead] + (1 - known) * REVISION * self._spells(self._day_slots)
        return (self._usual[ahead] + self._swing[ahead] * guess).tolist()

    def _spells(self, slots: int) -> Floats:
        times = np.arange(slots) * 24 / self._day_slots / SPELL_HOURS
        knots = self._rng.uniform(-1, 1, int(times[-1]) + 2)
        return np.interp(times, np.arange(len(knots)), knots)


class World:
    """Each home's fridges give way to a larger and less certain load."""

    def __init__(self, homes: int, days: int, seed: int, season: Season, slot_minutes: int) -> None:
        day = generate(homes, seed, season=season, slot_minutes=slot_minutes)
        self.day = Horizon(**day["horizon"])
        self.homes: list[Json] = day["households"]
        self._market: Json = day["market"]
        rng, ones = np.random.default_rng(seed), np.ones(self.day.slots)
        self.outdoor_c = Uncertain(np.array(day["outdoor_c"]), WEATHER_C, days + 1, rng)
        self._prices = Uncertain(USUAL_PRICE * ones, PRICE, days + 1, rng)
        self.load_kw, self.pv_kw = [], []
        for home in self.homes:
            home["devices"] = [device for device in home["devices"] if device["type"] != "base_load"]
            sun_kw = home.get("pv_kw", 0.0) * ones
            self.load_kw.append(Uncertain(HOUSE_KW * ones, LOAD_SHARE * HOUSE_KW, days + 1, rng))
            self.pv_kw.append(Uncertain(sun_kw, PV_SHARE * sun_kw, days + 1, rng))
        if "max_import_kw" in self._market:
            self._market["max_import_kw"] += homes * HOUSE_KW

    def request(self, slot: int) -> RunRequest:
        """The aggregator's view of the day from a slot."""
        c2 = np.roll(self._market["c2"], -slot).tolist()
        return RunRequest.model_validate(
            {
                "horizon": self.day.model_copy(update={"start": self.day.local_time(slot)}),
                "market": self._market | {"c2": c2, "c1": self._prices.forecast(slot)},
                "outdoor_c": self.outdoor_c.forecast(slot),
            }
        )

    def households(self, slot: int) -> list[Household]:
        """Each home's view of the day from a slot."""
        views = []
        for home, load_kw, pv_kw in zip(self.homes, self.load_kw, self.pv_kw, strict=True):
            house = {"type": "base_load", "name": "house", "power_kw": load_kw.forecast(slot)}
            devices = [house, *map(self._with_margin, home["devices"])]
            views.append(Household(**home | {"pv_kw": pv_kw.forecast(slot), "devices": devices}))
        return views

    def _with_margin(self, device: Json) -> Json:
        """As an owner would set it: what the worst forecast for the slot at hand does to the house."""
        if device["type"] != "thermostat":
            return device
        worst_c = WEATHER_C * (1 - FORESEEN) * (1 + REVISION)
        return device | {"margin_c": worst_c * device["leak_per_hour"] * self.day.slot_hours}
