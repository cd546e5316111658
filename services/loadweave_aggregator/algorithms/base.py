"""What every algorithm is: replies in, next signal out, with no clock, transport or unseeded chance.

The same replies therefore give the same signals, and a run's stored replies are its whole state.
"""

from dataclasses import dataclass
from typing import Protocol

from loadweave.market import Supply
from loadweave.model import Floats, Ints
from loadweave.rounds import Replies, Signal
from loadweave_aggregator.network.watch import ShadowPrices, Watch


@dataclass(frozen=True)
class WarmStart:
    """An earlier plan, moved onto this run's slots and homes."""

    prices: Floats
    net_kw: Floats


@dataclass(frozen=True)
class Setup:
    """What an algorithm is built from."""

    supply: Supply
    homes: int
    parameters: dict[str, float]
    max_rounds: int | None = None
    warm: WarmStart | None = None
    network: Watch | None = None
    """If given, it holds the market's limits too."""


@dataclass(frozen=True)
class Progress:
    """The schedule recovered in one round."""

    primal: float
    dual: float | None
    excess_kw: float


@dataclass(frozen=True)
class Outcome:
    """The best schedule so far: the cheapest that keeps the grid limits, or else the nearest to them."""

    choice: Ints
    """For each home, which observed round (from 0) holds the reply to carry out."""
    net_kw: Floats
    discomfort: Floats
    prices: Floats
    """The best estimate of the optimal dual prices. A certificate is taken at these."""
    shadow_prices: ShadowPrices | None = None
    """What a network adds to them."""


class Algorithm(Protocol):
    def signal(self) -> Signal | None:
        """What to ask next, or None when finished. Asking twice gives the same."""

    def observe(self, replies: Replies) -> Progress:
        """Take the replies to `signal()`. In the first round no home is silent."""

    def outcome(self) -> Outcome:
        """Available after any round."""
