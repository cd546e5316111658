import numpy as np

from loadweave.messages import Ask, Commit
from loadweave_household.agent.inbox import Inbox
from tests.support.wire import PROBLEM, SIGNAL

SHARED = {"run": "r", "horizon": PROBLEM.horizon, "outdoor_c": PROBLEM.outdoor()}


def ask(round, homes=1):
    ids = [f"h{number}" for number in range(homes)]
    return Ask.pack(
        **SHARED, round=round, homes=ids, prices=SIGNAL.prices, anchor_kw=np.ones((homes, 24)) / 3
    )


def test_a_slow_client_skips_overtaken_asks_but_no_commit():
    inbox = Inbox()
    inbox.put("ask", *ask(1))
    inbox.put("commit", *Commit.pack(**SHARED, homes=["h0"], rounds=[1], net_kw=np.ones((1, 24))))
    inbox.put("ask", *ask(2))
    inbox.put("ask", b"garbage")
    inbox.put("ask", *ask(3))
    assert (inbox.take(0).kind, inbox.take(0).round, inbox.take(0)) == ("commit", 3, None)


def test_a_request_with_a_part_missing_waits_to_be_repeated():
    inbox, parts = Inbox(), ask(1, homes=2000)
    for part in [parts[0], *parts[2:], *ask(2, homes=2000)[1:]]:
        inbox.put("ask", part)
    assert inbox.take(0) is None
    for part in parts:
        inbox.put("ask", part)
    whole = inbox.take(0)
    assert (whole.round, len(whole.homes), len(whole.anchor_kw)) == (1, 2000, 2000)
