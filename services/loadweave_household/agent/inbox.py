"""Passes requests from the MQTT thread to the solving thread, whole and never stale."""

import logging
from collections import deque
from contextlib import suppress
from queue import Empty, SimpleQueue

from pydantic import ValidationError

from loadweave.messages import Ask, Certify, Check, Commit, Request

REQUESTS: dict[str, type[Request | Check]] = {each.kind: each for each in (Ask, Certify, Commit, Check)}

log = logging.getLogger(__name__)


class Inbox:
    def __init__(self) -> None:
        self._payloads: SimpleQueue[tuple[str, bytes]] = SimpleQueue()
        self._parts: list[Request] = []
        self._whole: deque[Request | Check] = deque()

    def put(self, kind: str, payload: bytes) -> None:
        self._payloads.put((kind, payload))

    def waiting(self) -> bool:
        """Whether there is a request that goes before the one in hand. A check can wait."""
        while not self._payloads.empty():
            self._assemble(*self._payloads.get())
        return bool(self._parts) or any(not isinstance(request, Check) for request in self._whole)

    def take(self, timeout_s: float) -> Request | Check | None:
        """The next request worth answering: any commit or check, and of the others only the newest."""
        with suppress(Empty):
            while not self._whole or not self._payloads.empty():
                self._assemble(*self._payloads.get(timeout=timeout_s))
        return self._whole.popleft() if self._whole else None

    def _assemble(self, kind: str, payload: bytes) -> None:
        try:
            part = REQUESTS[kind].model_validate_json(payload)
        except ValidationError as error:
            log.warning(
                "a request could not be read", extra={"kind": kind, "error": error.errors()[0]["msg"]}
            )
            return
        if isinstance(part, Check):
            self._whole.append(part)
            return
        if part.part == 0:
            self._parts = []
        elif part.part != len(self._parts) or _subject(part) != _subject(self._parts[0]):
            return  # A part went missing. The aggregator will ask again.
        self._parts.append(part)
        if len(self._parts) == part.parts:
            self._whole = deque(request for request in self._whole if isinstance(request, Commit | Check))
            self._whole.append(_joined(self._parts))
            self._parts = []


def _subject(part: Request) -> tuple[object, ...]:
    return part.kind, part.run, getattr(part, "round", None), part.parts


def _joined(parts: list[Request]) -> Request:
    names = [name for name in ("homes", *parts[0].columns) if getattr(parts[0], name) is not None]
    table = {name: [entry for part in parts for entry in getattr(part, name)] for name in names}
    return parts[0].model_copy(update=table)
