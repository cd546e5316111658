"""What the homes have undertaken to do, kept so that it outlasts the process."""

from collections.abc import Container
from datetime import datetime
from pathlib import Path
from typing import Literal, Self

from pydantic import ValidationError

from loadweave.atomic import write_atomically
from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.model import Model
from loadweave.result import HouseholdPlan, PlanWarning


class Commitment(Model):
    """The plans committed in one run, with their devices. It never leaves the gateway's machine."""

    format: Literal[1] = 1
    run: str
    horizon: Horizon
    outdoor_c: list[float]
    flat_price: float | None = None
    households: list[HouseholdPlan]
    warnings: list[PlanWarning]

    @property
    def end(self) -> datetime:
        return self.horizon.start + self.horizon.slots * self.horizon.step

    def without(self, homes: Container[str | None]) -> Self:
        households = [plan for plan in self.households if plan.id not in homes]
        warnings = [warning for warning in self.warnings if warning.household not in homes]
        return self.model_copy(update={"households": households, "warnings": warnings})


class _State(Model):
    format: Literal[1] = 1
    commitments: list[Commitment]


def read_plans(path: Path) -> Commitment:
    """The file that a gateway writes for `--plans-out`."""
    return Commitment.model_validate_json(path.read_bytes())


class CommitStore:
    """Commitments from the oldest to the newest. Tomorrow's does not displace what is left of today's."""

    def __init__(self, state_dir: Path | None = None, plans_out: Path | None = None) -> None:
        self._path = state_dir / "commits.json" if state_dir else None
        self._plans_out = plans_out
        self.commitments: list[Commitment] = []
        if self._path and self._path.exists():
            try:
                self.commitments = _State.model_validate_json(self._path.read_bytes()).commitments
            except ValidationError:
                raise InputError(
                    f"{self._path}: is damaged, or not in format 1; move it away to start without its commits"
                ) from None
        else:
            self._save_state()  # A directory that cannot be written is better found now than at a commit.

    def of_run(self, run: str) -> Commitment | None:
        return next((commitment for commitment in self.commitments if commitment.run == run), None)

    def add(self, new: Commitment, now: datetime) -> None:
        """Returns once it is on disk. A run's later commit changes only the homes that it names."""
        homes = {plan.id for plan in new.households}
        if earlier := self.of_run(new.run):
            rest = earlier.without(homes)
            new = new.model_copy(
                update={
                    "households": sorted(rest.households + new.households, key=lambda plan: plan.id),
                    "warnings": rest.warnings + new.warnings,
                }
            )
        kept = []
        for old in self.commitments:
            covered = new.horizon.start <= max(now, old.horizon.start) and new.end >= old.end
            if covered or old.end <= now:
                old = old.without(homes)
            if old.households and old.run != new.run:
                kept.append(old)
        self.commitments = [*kept, new]
        self._save_state()
        if self._plans_out:
            write_atomically(self._plans_out, new.model_dump_json(exclude_none=True).encode())

    def _save_state(self) -> None:
        if self._path:
            state = _State(commitments=self.commitments)
            write_atomically(self._path, state.model_dump_json(exclude_none=True).encode())
