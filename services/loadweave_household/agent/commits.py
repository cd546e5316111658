"""What the homes have undertaken to do, kept so that it outlasts the process."""

from collections.abc import Callable, Container, Iterator
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError
from pydantic_core import to_json

from loadweave.atomic import write_atomically
from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.model import Model
from loadweave.result import HouseholdPlan, PlanWarning
from loadweave_household.state import HomeState


class Commitment(Model):
    """The plans committed in one run, with their devices. It never leaves the gateway's machine."""

    format: Literal[1] = 1
    run: str
    horizon: Horizon
    outdoor_c: list[float]
    flat_price: float | None = None
    lists_from: datetime | None = None
    """Only in a safe schedule: when the first value of the home's lists with a value per slot falls."""
    read_at: datetime
    """When the clock and the homes' state were read."""
    began: dict[str, HomeState] = Field(default={})
    """The state from which each home was planned, unless it started as described."""
    households: list[HouseholdPlan]
    warnings: list[PlanWarning]
    recalled_at: datetime | None = None
    """The plan ended then. It is kept only for the state in which it left the devices."""
    amends: str | None = None
    """In one home's own amendment of a commit: that commit's run. The next two go with it."""
    ends_at: datetime | None = None
    whole_kw: list[float] | None = None
    """The home's profile over the commit's whole horizon, as amended."""

    @property
    def end(self) -> datetime:
        return self.recalled_at or self.ends_at or self.horizon.start + self.horizon.slots * self.horizon.step

    @property
    def safe(self) -> bool:
        """True for a home's own schedule, which any commit overrides."""
        return self.lists_from is not None

    @property
    def real(self) -> bool:
        """A plan for a time that was already over was never carried out."""
        return self.read_at < self.end

    @cached_property
    def plans(self) -> dict[str, HouseholdPlan]:
        return {plan.id: plan for plan in self.households}

    def without(self, homes: Container[str | None]) -> "Commitment":
        return self._with(
            households=[plan for plan in self.households if plan.id not in homes],
            warnings=[warning for warning in self.warnings if warning.household not in homes],
            began={home: state for home, state in self.began.items() if home not in homes},
        )

    def amending(self, earlier: "Commitment") -> "Commitment":
        """A run's later commit changes only the homes that it names."""
        rest = earlier.without(self.plans)
        return self._with(
            households=sorted(rest.households + self.households, key=lambda plan: plan.id),
            warnings=rest.warnings + self.warnings,
            began=rest.began | self.began,
        )

    def displaces(self, old: "Commitment", now: datetime) -> bool:
        """Whether an older one has nothing left to do or to tell, for the homes that both have."""
        if self.recalled_at or self.amends:
            return False
        if not old.real:
            return not self.safe
        if old.end <= now or old.safe:
            return self.real and self.horizon.start <= now
        return not self.safe and self.horizon.start <= max(now, old.horizon.start) and self.end >= old.end

    def _with(self, **changes: Any) -> "Commitment":
        """`model_copy` would keep the cached `plans`."""
        return self.model_construct(
            **{name: getattr(self, name) for name in type(self).model_fields} | changes
        )


class _State(Model):
    format: Literal[1] = 1
    commitments: list[Commitment]


class CommitStore:
    """Commitments from the oldest to the newest. Tomorrow's does not displace what is left of today's."""

    def __init__(self, state_dir: Path | None = None, plans_out: Path | None = None) -> None:
        self._path = state_dir / "commits.json" if state_dir else None
        self._plans_out = plans_out
        self._commitments: list[Commitment] = []
        self.edition = 0
        """Rises with each change."""
        if self._path and self._path.exists():
            try:
                self.commitments = _State.model_validate_json(self._path.read_bytes()).commitments
            except ValidationError:
                raise InputError(
                    f"{self._path}: is damaged, or not in format 1; move it away to start without its commits"
                ) from None
        else:
            self._save_state([])  # A directory that cannot be written is better found now than at a commit.

    @property
    def commitments(self) -> list[Commitment]:
        """The oldest first."""
        return self._commitments

    @commitments.setter
    def commitments(self, commitments: list[Commitment]) -> None:
        self._commitments = commitments
        self.edition += 1

    def of_run(self, run: str) -> Commitment | None:
        return next((commitment for commitment in self.commitments if commitment.run == run), None)

    def of_home(self, home: str) -> list[Commitment]:
        """The newest first."""
        return [commitment for commitment in reversed(self.commitments) if home in commitment.plans]

    def in_force(self, home: str, moment: datetime, *, or_ending: bool = False) -> Commitment | None:
        """The newest commit that covers a moment. Else the safe schedule, unless a commit cut it short."""
        begun = [each for each in self.of_home(home) if each.horizon.start <= moment]
        for found in sorted(begun, key=lambda each: each.safe):
            if moment < found.end or (or_ending and moment == found.end):
                interrupted = found.safe and any(
                    not each.safe and each.real and each.end > found.horizon.start for each in begun
                )
                return None if interrupted else found
        return None

    def last_ended(self, home: str, moment: datetime) -> Commitment | None:
        """The last that the home had carried out by a moment."""
        ended = [each for each in self.of_home(home) if each.real and each.end <= moment]
        return max(ended, key=lambda each: each.end, default=None)

    def add(self, new: Commitment, now: datetime) -> None:
        """Returns once it is on disk. If it cannot be stored it raises OSError, and is not carried out.

        A safe schedule is, since there is nothing else to follow.
        """
        renewed = set(new.plans)
        if earlier := self.of_run(new.run):
            new = new.amending(earlier)
        kept = [new]
        for old in reversed(self.commitments):
            # Until the new plan begins it may be recalled, and the one before it then stands again.
            spared = now < new.horizon.start and old.real and old.end > now and not old.safe
            for newer in kept[spared:]:
                if newer.displaces(old, now):
                    old = old.without(newer.plans)
            if (
                old.households
                and old.run != new.run
                and not (old.amends == new.run and old.plans.keys() & renewed)
            ):
                kept.append(old)
        # An amendment lies on its commit, and lasts no longer.
        holders = {(each.run, home) for each in kept for home in each.plans}
        amendments = [each for each in kept if each.amends == new.run]
        kept = amendments + [
            each
            for each in kept
            if each.amends is None or (each.amends != new.run and (each.amends, *each.plans) in holders)
        ]
        try:
            self._replace(kept[::-1], None if new.safe else lambda path: _write_plans(path, new))
        except OSError:
            if not new.safe:
                raise
            self.commitments = kept[::-1]

    def amend(self, amendment: Commitment) -> None:
        """The household's wish is followed even if it cannot be stored."""
        kept = [each for each in self.commitments if each.run != amendment.run]
        kept.insert(
            1 + next(place for place, each in enumerate(kept) if each.run == amendment.amends), amendment
        )
        self.commitments = kept
        with suppress(OSError):
            self._save_state(kept)

    def holding(self, run: str, home: str) -> list[float] | None:
        """The profile that a home has from a run, with its own amendments."""
        commit, amendment = self.of_run(run), self.of_run(f"{run}/{home}")
        if commit is None or commit.recalled_at or home not in commit.plans:
            return None
        return amendment.whole_kw if amendment else commit.plans[home].net_kw

    def recall(self, run: str, now: datetime) -> None:
        """Drops a run's plan from now on. Raises OSError, and changes nothing, if that cannot be stored."""
        recalled = self.of_run(run)
        if recalled is None or recalled.recalled_at:
            return
        place, begun = self.commitments.index(recalled), recalled.real and recalled.horizon.start < now
        older, later = self.commitments[:place], self.commitments[place + 1 :]
        newer = [each for each in later if each.amends != run]
        if begun:  # What it replaced no longer fits the devices' state.
            older = [old.without(recalled.plans) if recalled.displaces(old, now) else old for old in older]
            ended = [recalled, *(each for each in later if each.amends == run)]
            older += [each._with(recalled_at=min(now, each.end)) for each in ended]
        kept = [each for each in (*older, *newer) if each.households]
        last = next(
            (each for each in reversed(kept) if not (each.safe or each.recalled_at or each.amends)), None
        )
        self._replace(kept, lambda path: _write_plans(path, last) if last else path.unlink(missing_ok=True))

    def _replace(self, commitments: list[Commitment], publish: Callable[[Path], None] | None) -> None:
        self._save_state(commitments)
        try:
            if self._plans_out and publish:
                publish(self._plans_out)
        except OSError:
            with suppress(OSError):
                self._save_state(self.commitments)
            raise
        self.commitments = commitments

    def _save_state(self, commitments: list[Commitment]) -> None:
        if self._path:
            write_atomically(self._path, _state_json(commitments))


def _write_plans(path: Path, commitment: Commitment) -> None:
    write_atomically(path, _json(commitment))


def _state_json(commitments: list[Commitment]) -> Iterator[bytes]:
    yield b'{"format":1,"commitments":['
    for number, commitment in enumerate(commitments):
        yield b"," * (number > 0)
        yield from _json(commitment)
    yield b"]}"


def _json(commitment: Commitment) -> Iterator[bytes]:
    """A home at a time, since a large fleet's whole text would be its gateway's peak of memory."""
    head, key, tail = to_json(commitment._with(households=[]), exclude_none=True).partition(b'"households":[')
    yield head + key
    for number, plan in enumerate(commitment.households):
        yield b"," * (number > 0) + to_json(plan, exclude_none=True)
    yield tail
