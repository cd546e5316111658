"""Wakes long-polling requests when the run loop, on its own thread, has stored something."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

T = TypeVar("T")

# Another aggregator on the same database wakes nobody here.
_POLL_S = 1.0


class Changes:
    def __init__(self) -> None:
        self._waiters: dict[asyncio.Event, asyncio.AbstractEventLoop] = {}
        self._closed = False

    def notify(self) -> None:
        for event, loop in self._waiters.copy().items():
            with suppress(RuntimeError):  # Its loop has closed since.
                loop.call_soon_threadsafe(event.set)

    def close(self) -> None:
        """Let every waiting request answer now, so that none delays a shutdown."""
        self._closed = True
        self.notify()

    async def wait(self, read: Callable[[], T], ready: Callable[[T], bool], timeout_s: float) -> T:
        """What `read` returns once it is `ready`, or when the time is up. `read` may block."""
        deadline = time.monotonic() + timeout_s
        event = asyncio.Event()
        self._waiters[event] = asyncio.get_running_loop()
        try:
            while True:
                event.clear()
                found = await asyncio.to_thread(read)
                left_s = deadline - time.monotonic()
                if ready(found) or left_s <= 0 or self._closed:
                    return found
                with suppress(TimeoutError):
                    await asyncio.wait_for(event.wait(), min(left_s, _POLL_S))
        finally:
            del self._waiters[event]
