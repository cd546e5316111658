"""What a household has asked for over the head of its plan: charge now, leave at another time, or opt out."""

import logging
import threading
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AwareDatetime, Field, StrictFloat

from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.model import Model
from loadweave.validation import validate
from loadweave.windows import Timeline
from loadweave_household.agent.measurements import parse_payload
from loadweave_household.agent.state_files import StateFile
from loadweave_household.devices.ev import ElectricVehicle
from loadweave_household.devices.stays import NO_STAY, Stay
from loadweave_household.household import Household

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
FURTHEST = 31 * DAY

log = logging.getLogger(__name__)


class CarWish(Model):
    """It holds for the car's present or next stay. An empty one takes the last back."""

    charge_now: bool = False
    departure: AwareDatetime | None = None
    target_kwh: Annotated[StrictFloat, Field(ge=0)] | None = None
    target_soc: Annotated[StrictFloat, Field(ge=0, le=100)] | None = None


class _CarMessage(CarWish):
    keep: bool = False
    """Change only the fields that are given."""

    def over(self, earlier: CarWish) -> CarWish:
        given = self.model_dump(exclude={"keep"}, exclude_unset=True)
        targets = {"target_kwh", "target_soc"}
        kept = earlier.model_dump(exclude=targets if targets & given.keys() else set()) if self.keep else {}
        return CarWish(**kept | given)


class HomeWish(Model):
    opt_out_until: AwareDatetime | None = None


class _Car(Model):
    stay: Stay
    kept_until: AwareDatetime
    """A car that has left early is away for the rest of its window."""
    wish: CarWish = CarWish()


class _Home(Model):
    changed_at: AwareDatetime
    changed: list[str] = Field(default=[])
    """The devices that the wishes have been about."""
    opt_out_until: AwareDatetime | None = None
    cars: dict[str, _Car] = Field(default={})


class _Stored(Model):
    format: Literal[1] = 1
    homes: dict[str, _Home] = Field(default={})


class Overrides:
    """One thread may add while another reads."""

    def __init__(self, state_dir: Path | None = None) -> None:
        self._file = StateFile(state_dir, "overrides.json", _Stored)
        self._homes = dict(self._file.read().homes)
        self._lock = threading.Lock()
        self.edition = 0
        """Rises with each wish."""

    def add(
        self, household: Household, device: str | None, payload: bytes, now: datetime, clock: Horizon
    ) -> None:
        """Takes a wish as JSON, or raises InputError. `clock` is any horizon on the home's local clock."""
        data = parse_payload(payload or b"{}", '{"charge_now": true}')
        with self._lock:
            home = self._homes.get(household.id) or _Home(changed_at=now)
            if device is None:
                until = validate(HomeWish, data).opt_out_until
                _check_ahead("opt_out_until", until, now)
                changes: dict[str, object] = {"opt_out_until": until}
            else:
                wish = validate(_CarMessage, data).over(self.of_car(household.id, device, now))
                car = _wished(household, device, wish, now, clock)
                cars = {
                    name: each for name, each in home.cars.items() if name != device and each.kept_until > now
                }
                changes = {
                    "cars": cars | ({device: car} if car else {}),
                    "changed": sorted({*home.changed, device}),
                }
            self._homes[household.id] = home.model_copy(update=changes | {"changed_at": now})
            self.edition += 1
            self._file.write(_Stored(homes=self._homes))
        log.info("the household has changed its wishes", extra={"household": household.id, "device": device})

    def homes(self) -> list[str]:
        with self._lock:
            return list(self._homes)

    def of_car(self, home: str, device: str, now: datetime) -> CarWish:
        """The wish that still holds, or an empty one."""
        car = found.cars.get(device) if (found := self._homes.get(home)) else None
        leaves = car and car.stay.leave
        return car.wish if car and isinstance(leaves, datetime) and leaves > now else CarWish()

    def opt_out_left(self, home: str, now: datetime) -> timedelta:
        until = (found := self._homes.get(home)) and found.opt_out_until
        return max(until - now, timedelta()) if until else timedelta()

    def changed_since(self, home: str, moment: datetime) -> list[str] | None:
        """The devices concerned, if the household has asked for anything since then."""
        found = self._homes.get(home)
        return found.changed if found and found.changed_at > moment else None

    def opted_out(self, home: str, moment: datetime) -> bool:
        found = self._homes.get(home)
        return bool(found and found.opt_out_until and moment < found.opt_out_until)

    def applied(self, household: Household, horizon: Horizon) -> Household:
        """The same object, if no wish concerns it."""
        found = self._homes.get(household.id)
        cars = (
            {name: car.stay for name, car in found.cars.items() if car.kept_until > horizon.start}
            if found
            else {}
        )
        if not cars:
            return household
        devices = [
            _with_stay(each, cars[each.name], horizon)
            if each.name in cars and isinstance(each, ElectricVehicle)
            else each
            for each in household.devices
        ]
        return household.model_copy(update={"devices": devices})


def _wished(household: Household, name: str, wish: CarWish, now: datetime, clock: Horizon) -> _Car | None:
    car = next(each for each in household.devices if each.name == name)
    if not isinstance(car, ElectricVehicle):
        raise InputError("only a car takes overrides; the home as a whole can opt out")
    if wish == CarWish():
        return None
    _check_ahead("departure", wish.departure, now)
    horizon = clock.model_copy(update={"start": now.astimezone(clock.zone), "slot_minutes": 5, "slots": 288})
    timeline = Timeline(horizon)
    usual = car.calendar(timeline).upcoming()
    initial_kwh, target_kwh = car.terms(timeline, usual)
    if not (car.window or car.stays):
        opens, closes = now - FURTHEST, now
    elif usual is NO_STAY:
        opens = closes = now
    else:
        opens, closes = (now + edge * horizon.step for edge in (usual.opens, usual.closes))
    leave = wish.departure or (closes if closes > now else now + DAY)
    if wish.charge_now or leave <= opens or usual is NO_STAY:
        opens = min(opens, now - HOUR)  # It is here now, so the slot that is under way counts.
    if wish.target_soc is not None:
        target_kwh = min(wish.target_soc / 100 * (car.capacity_kwh or car.max_kwh), car.max_kwh)
    if wish.target_kwh is not None:
        if wish.target_kwh > car.max_kwh or wish.target_soc is not None:
            raise InputError(f"target_kwh: up to {car.max_kwh:g} would do, or else target_soc alone")
        target_kwh = wish.target_kwh
    times = {"arrive": _whole_seconds(opens), "leave": _whole_seconds(leave)}
    stay = Stay(**times, initial_kwh=initial_kwh, final_kwh=target_kwh, at_once=wish.charge_now)
    return _Car(stay=stay, kept_until=max(leave, closes), wish=wish)


def _with_stay(car: ElectricVehicle, stay: Stay, horizon: Horizon) -> ElectricVehicle:
    """It takes the place of the dated stays that it overlaps, as those do of windows."""

    def span(each: Stay) -> list[datetime]:
        return [
            horizon.instant(edge, "stays") for edge in (each.arrive, each.leave) if isinstance(edge, datetime)
        ]

    arrive, leave = span(stay)
    others = [
        each for each in car.stays if not (edges := span(each)) or edges[1] <= arrive or edges[0] >= leave
    ]
    return car.model_copy(update={"stays": (*others, stay)})


def _whole_seconds(moment: datetime) -> datetime:
    return (moment + timedelta(milliseconds=500)).replace(microsecond=0)


def _check_ahead(field: str, moment: datetime | None, now: datetime) -> None:
    if moment and not now < moment <= now + FURTHEST:
        raise InputError(
            f"{field}: is {moment.isoformat()}; a time in the next {FURTHEST.days} days would do"
        )
