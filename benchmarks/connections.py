"""Rounds with every home on an authenticated Mosquitto connection of its own.

    python -m benchmarks.connections [HOMES [ROUNDS]]

The meters answer at once from a second process, so the time is that of the hub, the broker and the clients.
"""

import multiprocessing
import resource
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.meters import serve
from loadweave.rounds import Signal
from tests.support.brokers import Mosquitto
from tests.support.wire import PROBLEM, connected_hub

DEADLINE_S = 120


def main(homes: int = 2560, rounds: int = 10) -> int:
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 4 * homes + 1024), most_files))
    names, rng = [f"meter-{number}" for number in range(homes)], np.random.default_rng(0)
    forking, seconds, lost = multiprocessing.get_context("fork"), [], 0
    with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder)) as broker:
        broker.add(*names)
        ready, done = forking.Event(), forking.Event()
        logins = {name: broker.passwords[name] for name in names}
        meters = forking.Process(target=serve, args=(broker.port, logins, ready, done), daemon=True)
        meters.start()
        with connected_hub(broker, {name: {name: 5.0} for name in names}) as hub:
            ready.set()
            if not hub.wait_online(names, deadline_s=DEADLINE_S):
                sys.exit(f"only {len(hub.online())} of {homes} meters connected")
            channel = hub.open("benchmark", PROBLEM, names)
            for round in range(1, rounds + 1):
                signal = Signal(rng.random(24), proximal=rng.random(24), anchor_kw=rng.random((homes, 24)))
                started = time.perf_counter()
                answered = channel.ask(round, signal, deadline_s=DEADLINE_S).replies.answered
                seconds.append(time.perf_counter() - started)
                lost += homes - int(answered.sum())
        done.set()
        meters.join()
    print(f"{homes:,} connections, {rounds} rounds, {lost} replies lost")
    print(f"a round takes {statistics.median(seconds):.2f} s (median), {max(seconds):.2f} s at most")
    return int(lost > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
