"""What a run is asked to do: a scenario without its households."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from loadweave.errors import InputError
from loadweave.horizon import Horizon
from loadweave.limits import MAX_HOMES, MAX_ROUNDS
from loadweave.market import Limits, Market, Supply
from loadweave.model import Floats, Model
from loadweave.network import Network, NetworkChoice, StoredNetwork
from loadweave.series import Series, resolve


class Problem(Model):
    format: Literal[1] = 1
    horizon: Horizon
    market: Market = Market()
    outdoor_c: Series = 20.0
    # Like every later field it is left out unless set, since a client that does not know it refuses it.
    network: NetworkChoice | None = Field(default=None, exclude_if=lambda network: network is None)
    """Limits on groups of homes, and an AC grid; or the name of a network that the aggregator stores."""

    @model_validator(mode="after")
    def _series_fit_the_horizon(self) -> Self:
        self.supply()
        self.outdoor()
        if isinstance(self.network, Network):
            self.network.on(self.horizon)
        return self

    def supply(self) -> Supply:
        return self.market.supply(self.horizon)

    def outdoor(self) -> Floats:
        return resolve(self.outdoor_c, self.horizon, "c", "outdoor_c")

    def inlined(self) -> "Problem":
        """The problem alone, with each series as a list, so that no file is named."""
        supply = self.supply()
        per_slot = {
            "c2": supply.c2,
            "c1": supply.c1,
            "c0": supply.c0,
            "max_import_kw": supply.high_kw,
            "max_export_kw": -supply.low_kw,
        }
        market = {name: per_slot[name].tolist() for name, series in self.market if series is not None}
        network = self.network.on(self.horizon) if isinstance(self.network, Network) else self.network
        return Problem(
            horizon=self.horizon, market=Market(**market), outdoor_c=self.outdoor().tolist(), network=network
        )


class RunOptions(Model):
    algorithm: Literal["weave", "fast-gradient", "subgradient"] = "weave"
    parameters: dict[str, float] = Field(default={})
    """Settings of the algorithm, by name."""
    max_rounds: int | None = Field(default=None, ge=1, le=MAX_ROUNDS)
    """By default, the algorithm's own."""
    time_budget_s: float | None = Field(default=None, gt=0)
    """Once it is spent no round starts, and the best schedule so far is the result."""
    certify: bool = False
    """Prove a lower bound with the homes' exact solver."""
    settle: bool = Field(default=False, exclude_if=lambda settle: not settle)
    """Pay each home at least what it loses against being alone."""

    def check_takes(self, network: Network | StoredNetwork | None) -> None:
        if network is not None and self.algorithm != "weave":
            raise InputError(
                f"algorithm: {self.algorithm} has one price for all homes, so it cannot keep a network's "
                "limits; use weave"
            )


class ServiceOptions(RunOptions):
    """With those that only an aggregator can honour."""

    min_homes: int = Field(default=1, ge=1, le=MAX_HOMES)
    """The run waits until this many homes are online."""
    warm_start: bool = False
    """Start from the plans in force and their prices, which takes fewer rounds."""
    commit: bool = Field(default=True, exclude_if=lambda commit: commit)
    """If false, the run is a preview: it has a result, and changes nothing in any home."""
    reserve: float | None = Field(default=None, ge=0.5, le=0.9999, exclude_if=lambda reserve: reserve is None)
    """Plan so far below each limit that, by past errors, metered load keeps it in this part of the slots."""
    label: str | None = Field(
        default=None, max_length=200, pattern=r"^[^\x00]*$", exclude_if=lambda label: label is None
    )
    """Any text, to tell runs apart."""


class RunRequest(ServiceOptions, Problem):
    """The body of `POST /v1/runs`."""

    input_warnings: list[Annotated[str, Field(max_length=1000, pattern=r"^[^\x00]*$")]] = Field(
        default=[], max_length=20, exclude_if=lambda warnings: not warnings
    )
    """What was doubtful in the files that it was made from. The result repeats them."""
    group_limits: dict[str, Limits] = Field(default={}, exclude_if=lambda limits: not limits)
    """For this run, lower limits on groups of the network, by name."""

    @model_validator(mode="after")
    def _algorithm_takes_the_network(self) -> Self:
        self.check_takes(self.network)
        if self.group_limits and not isinstance(self.network, StoredNetwork):
            self.on_network(self.network or Network())
        return self

    def on_network(self, network: Network) -> Self:
        """With the network itself, which has the lower limits worked in."""
        lowered = network.lowered(self.group_limits, self.horizon) if self.group_limits else network
        return self.model_copy(update={"network": lowered, "group_limits": {}})
