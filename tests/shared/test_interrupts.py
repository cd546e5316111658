import signal
import sys
import time
from contextlib import suppress

import pytest

from loadweave import interrupts
from loadweave.interrupts import interruptible
from tests.support.brokers import PATIENCE_S

STOP = signal.SIGUSR1


@pytest.fixture(autouse=True)
def quick_repeats(monkeypatch):
    monkeypatch.setattr(interrupts, "REPEAT_AFTER_S", 0.01)
    earlier = signal.signal(STOP, lambda *_: None)
    yield
    signal.signal(STOP, earlier)


def in_a_library_that_wraps_it():
    try:
        signal.raise_signal(STOP)
    except BaseException as error:
        raise ValueError(f"cannot build the model: {error!r}") from None


def in_an_optional_import():
    with suppress(ValueError):
        in_a_library_that_wraps_it()


def in_a_finalizer():
    class Litter:
        def __del__(self):
            signal.raise_signal(STOP)

    Litter()


@pytest.mark.parametrize("landing", [in_a_library_that_wraps_it, in_an_optional_import, in_a_finalizer])
def test_a_signal_ends_the_block_wherever_it_lands(landing, monkeypatch):
    reported, went_on, earlier = [], [], signal.getsignal(STOP)
    monkeypatch.setattr(sys, "unraisablehook", reported.append)
    with pytest.raises(KeyboardInterrupt), interruptible(STOP):
        landing()
        time.sleep(PATIENCE_S)
        went_on.append(True)
    assert not reported and not went_on
    assert signal.getsignal(STOP) is earlier and sys.unraisablehook == reported.append


def test_tidying_up_may_take_its_time():
    tidied = []
    with pytest.raises(KeyboardInterrupt), interruptible(STOP):
        try:
            signal.raise_signal(STOP)
        finally:
            time.sleep(10 * interrupts.REPEAT_AFTER_S)
            tidied.append(True)
    assert tidied


def test_other_errors_pass_and_an_ignored_signal_stays_ignored():
    signal.signal(STOP, signal.SIG_IGN)
    with pytest.raises(ValueError, match="its own"), interruptible(STOP):
        signal.raise_signal(STOP)
        raise ValueError("its own")
