"""Homes with a closed-form answer, on hourly slots, that misbehave when a test says so."""

import json
import threading

import numpy as np

from loadweave import topics
from loadweave.link import Link
from loadweave.messages import Ack, Bound, Presence, Reply, RollCall
from loadweave.rounds import Replies, Signal

WISH_KW = 2.0
DAY = {"start": "2026-01-15T00:00:00+01:00", "slot_minutes": 60, "slots": 4}
REQUEST = {"horizon": DAY, "market": {"c2": 0.05, "c1": [0.1, 0.4, 0.2, 0.3]}, "max_rounds": 6}


def respond(signal, count):
    """Each home's discomfort is (x − WISH_KW)² / 2 in each slot, and it draws at least 0.5 kW."""
    proximal = 0.0 if signal.proximal is None else signal.proximal
    anchor_kw = np.zeros((count, len(signal.prices))) + (0 if signal.anchor_kw is None else signal.anchor_kw)
    net_kw = (WISH_KW - signal.prices + proximal * anchor_kw) / (1 + signal.smoothing + proximal)
    if signal.room_up_kw is not None:
        net_kw = np.minimum(net_kw, anchor_kw + signal.room_up_kw)
    net_kw = np.maximum(net_kw, 0.5)
    return Replies(net_kw, ((net_kw - WISH_KW) ** 2).sum(axis=1) / 2, np.ones(count, dtype=bool))


def alone(flat_price, count, slots=4):
    return respond(Signal(np.full(slots, flat_price)), count)


def bound(prices):
    best = respond(Signal(prices), 1)
    return float(best.discomfort[0] + prices @ best.net_kw[0])


class ScriptedMeter:
    """`hold(n)` keeps round n open, so that a fault lands in the middle of a run for certain."""

    def __init__(self, endpoint, name):
        self.name = name
        self.asked = []
        self.commits = []
        self.holding = threading.Event()
        self.answers_commits = True
        self.plans_to_lose = 0
        self.warnings = []
        self._held_round = None
        self._held_ask = None
        self.link = Link(
            endpoint,
            name,
            subscriptions=[topics.to_client(name, "+"), topics.public(RollCall.kind)],
            on_message=self._receive,
            on_ready=self._announce,
            will=(topics.from_client(name, Presence.kind), Presence.encode(online=False)),
        )
        self.link.start()

    def close(self):
        self.link.close()

    def hold(self, round):
        self.holding.clear()
        self._held_round = round

    def release(self, hold=None):
        """Answers the round that is held, and may hold a later one."""
        self.hold(hold)
        self._answer(self._held_ask)

    def _send(self, message, request=None, **fields):
        about = {name: request[name] for name in ("run", "homes")} if request else {}
        self.link.publish(topics.from_client(self.name, message.kind), message.encode(**about, **fields))

    def _announce(self):
        self._send(Presence, online=True)

    def _receive(self, topic, payload):
        request = json.loads(payload)
        count = len(request.get("homes", ()))
        match topic.rpartition("/")[2]:
            case RollCall.kind:
                self._announce()
            case "ask":
                self.asked.append(request["round"])
                if self._held_round and request["round"] >= self._held_round:
                    self._held_ask = request
                    self.holding.set()
                else:
                    self._answer(request)
            case "certify":
                self._send(Bound, request, bounds=[bound(np.array(request["prices"]))] * count)
            case "commit" if self.answers_commits:
                self.commits.append(request)
                confirmed = [len(self.commits) > self.plans_to_lose] * count
                warnings = [self.warnings] * count
                self._send(Ack, request, rounds=request["rounds"], confirmed=confirmed, warnings=warnings)

    def _answer(self, ask):
        count, slots = len(ask["homes"]), ask["horizon"]["slots"]
        replies = respond(
            Signal(**{name: np.array(ask[name]) for name in vars(Signal(0)) if name in ask}), count
        )
        fields = {"round": ask["round"], "net_kw": replies.net_kw, "discomfort": replies.discomfort}
        if "flat_price" in ask:
            own = alone(ask["flat_price"], count, slots)
            fields |= {"baseline_kw": own.net_kw, "baseline_discomfort": own.discomfort}
        self._send(Reply, ask, **fields)
