"""Signals that end a command, wherever they find it.

Python raises `KeyboardInterrupt` in whatever code is running. A library may wrap it in an error of its own,
as pydantic does while it builds a model, and a finalizer or an optional import may swallow it.
"""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

REPEAT_AFTER_S = 0.5


class _Handler:
    """Raises at the signal, and again for as long as that has had no effect."""

    def __init__(self) -> None:
        self.was_signalled, self.is_armed = False, True
        self._is_repeat = False

    def __call__(self, number: int, _: object) -> None:
        is_repeat, self._is_repeat = self._is_repeat, False
        if not self.is_armed or (is_repeat and sys.exception()):  # Tidying up is under way.
            return
        if not self.was_signalled:
            self.was_signalled = True
            threading.Thread(target=self._repeat, args=[number], daemon=True).start()
        raise KeyboardInterrupt

    def handles(self, number: int) -> bool:
        """A server sets a handler of its own."""
        return signal.getsignal(number) is self

    def _repeat(self, number: int) -> None:
        time.sleep(REPEAT_AFTER_S)
        while self.is_armed and self.handles(number):
            self._is_repeat = True
            signal.pthread_kill(threading.main_thread().ident or 0, number)
            time.sleep(REPEAT_AFTER_S)


@contextmanager
def interruptible(*numbers: signal.Signals) -> Iterator[None]:
    """Any of these signals ends the block with `KeyboardInterrupt`. Enter it in the main thread.

    One that the process was started to ignore stays ignored.
    """
    handler, report = _Handler(), sys.unraisablehook
    earlier = {number: signal.getsignal(number) for number in numbers}

    def report_others(swallowed: "sys.UnraisableHookArgs") -> None:
        if not issubclass(swallowed.exc_type, KeyboardInterrupt):
            report(swallowed)

    try:
        sys.unraisablehook = report_others
        for number in numbers:
            if earlier[number] is not signal.SIG_IGN:
                signal.signal(number, handler)
        yield
    except Exception:
        if not handler.was_signalled:
            raise
    finally:
        handler.is_armed, sys.unraisablehook = False, report
        for number in numbers:
            if handler.handles(number):
                signal.signal(number, earlier[number])
    if handler.was_signalled:
        raise KeyboardInterrupt
