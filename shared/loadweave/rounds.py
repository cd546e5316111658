"""One round's exchange as arrays, whatever carries it. Rows are homes and columns are slots."""

from dataclasses import dataclass

from loadweave.model import Bools, Floats


@dataclass(frozen=True)
class Signal:
    """Asks each home for the net energy x (kWh per slot) that minimises

        discomfort + Σ prices·x + smoothing/2·x² + proximal/2·(x − anchor)²

    within its own limits and, as far as it can, within the room around its anchor.
    """

    prices: Floats
    """Per kWh."""
    smoothing: float = 0.0
    """μ, per kWh²."""
    proximal: Floats | None = None
    """ν for each slot, per kWh²."""
    anchor_kw: Floats | None = None
    """A row per home, each private to that home. None means zero."""
    room_up_kw: Floats | None = None
    """How far above its anchor a home may go in each slot. Always finite."""
    room_down_kw: Floats | None = None
    """How far below its anchor a home may go in each slot. Always finite."""
    effort: int | None = None
    """A hint of how many changes to its plan are worth trying in this round. None leaves it to the home."""


@dataclass(frozen=True)
class Replies:
    """All that the aggregator learns from the homes in a round."""

    net_kw: Floats
    discomfort: Floats
    answered: Bools
    """False for a silent home, whose row is then meaningless."""
