"""Keeps up with the homes outside rounds: recalls plans, asks what they hold, and stores their readings."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Collection

import numpy as np

from loadweave.messages import Ack, Check, Holding, Metered
from loadweave_aggregator.hub import Hub
from loadweave_aggregator.store.database import Unavailable
from loadweave_aggregator.store.lease import LeaseLostError
from loadweave_aggregator.store.ledger import Entry, Ledger
from loadweave_aggregator.store.readings import Readings

TICK_S = 0.5
ASK_AGAIN_S = (5.0, 30.0, 300.0)
"""After these waits a silent client is left until it connects again. The first release never answers."""
MOST_CHECKED = 50
"""Of the newest runs, when a client connects."""

log = logging.getLogger(__name__)


class Reconciler:
    def __init__(self, ledger: Ledger, readings: Readings, hub: Hub, on_change: Callable[[], None]) -> None:
        self._ledger, self._readings, self._hub, self._on_change = ledger, readings, hub, on_change
        self._asked: dict[tuple[str, bool], tuple[int, float]] = {}
        """By run, and whether it was recalled: how often its homes have been asked, and when last."""
        self._arrived: set[str] = set()
        self._told: list[Ack | Holding | Metered] = []
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name="reconciler", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._hub.news.set()

    def _work(self) -> None:
        while not self._closing.is_set():
            self._hub.news.wait(TICK_S)
            self._hub.news.clear()
            try:
                self._tick()
            except LeaseLostError:
                return
            except Unavailable:
                self._closing.wait(TICK_S)  # What the homes have said is kept for the next try.
            except Exception:
                log.exception("the plans in force could not be checked")
                self._told, self._arrived = [], set()

    def _tick(self) -> None:
        arrived, told = self._hub.take_news()
        self._arrived |= arrived
        self._told += told
        if self._closing.is_set():
            return
        self._note_what_was_told()
        doubted = self._ledger.in_doubt()
        self._asked = {key: asked for key, asked in self._asked.items() if key[0] in doubted}
        for run in doubted:
            self._ask_again(run)
        if self._arrived:
            self._check_arrivals(doubted)
            self._arrived = set()

    def _note_what_was_told(self) -> None:
        self._readings.add(message for message in self._told if isinstance(message, Metered))
        by_run = defaultdict(list)
        for message in self._told:
            if not isinstance(message, Metered) and message.run.isalnum():
                by_run[message.run].append(message)
        for run, messages in by_run.items():
            with self._ledger.changing(run) as entry:
                if entry:
                    for answer in messages:
                        _note(entry, answer)
            self._on_change()
        self._told = []

    def _ask_again(self, run: str) -> None:
        key = run, self._ledger.is_recalled(run)
        times, at = self._asked.get(key, (0, 0.0))
        if times and (times > len(ASK_AGAIN_S) or time.monotonic() - at < ASK_AGAIN_S[times - 1]):
            return
        if entry := self._ledger.entry(run):
            if entry.recalled and not times:
                self._doubt_those_beneath(entry)
            self._ask(entry, entry.homes(entry.in_doubt))
            if not entry.in_doubt.any():
                with self._ledger.changing(run):
                    pass  # This stores that nothing is in doubt.
        self._asked[key] = times + 1, time.monotonic()

    def _doubt_those_beneath(self, recalled: Entry) -> None:
        """A home may have thrown away the plans that the recalled one replaced."""
        homes = set(recalled.homes(recalled.in_doubt))
        for older in self._ledger.overlapping(recalled.horizon, before=recalled.run) if homes else ():
            rows = older.held & np.array([id in homes for id in older.ids])
            if rows.any():
                with self._ledger.changing(older.run) as entry:
                    assert entry
                    entry.unsure |= rows
                self._asked.pop((older.run, older.recalled), None)
        self._hub.news.set()

    def _check_arrivals(self, doubted: list[str]) -> None:
        """A home that connects may have lost its plans, or taken one while it was cut off."""
        homes = self._hub.homes_of(self._arrived)
        for entry in filter(None, map(self._ledger.entry, doubted[::-1])):
            self._ask(entry, homes.intersection(entry.homes(entry.in_doubt)))
        newer: list[tuple[Entry, set[str]]] = []
        for entry in self._ledger.current(MOST_CHECKED):
            held = homes.intersection(entry.homes(entry.held))
            hidden = (theirs for other, theirs in newer if _covers(other, entry))
            self._ask(entry, held.difference(*hidden))
            newer.append((entry, held))

    def _ask(self, entry: Entry, homes: Collection[str]) -> None:
        self._hub.tell(Check, sorted(homes), run=entry.run, recalled=entry.recalled)


def _note(entry: Entry, message: Ack | Holding) -> None:
    for position, home in enumerate(message.homes):
        if (row := entry.row_of.get(home)) is None:
            continue
        if isinstance(message, Ack):
            if (
                message.confirmed[position]
                and message.rounds[position] == entry.sent_round[row]
                and entry.unsure[row]
            ):
                entry.confirm(np.array([row]))
        elif (net_kw := message.net_kw[position]) is None:
            entry.held[row] = entry.unsure[row] = False
        elif len(net_kw) == entry.horizon.slots:
            entry.net_kw[row], entry.held[row], entry.unsure[row] = net_kw, True, False


def _covers(newer: Entry, older: Entry) -> bool:
    (start, end), (old_start, old_end) = (each.horizon.edges()[[0, -1]] for each in (newer, older))
    return not newer.recalled and start <= max(old_start, min(time.time(), old_end)) and end >= old_end
