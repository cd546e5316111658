"""The processes of `loadweave run`. Like `stack`, this module is light."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from loadweave import forking, topics
from loadweave_aggregator.broker import access
from loadweave_sim.shards import Shard, gateway_names
from loadweave_sim.stack import BROKER_LOGIN, Stack, environment, inherited

Command = Callable[[Sequence[str]], int]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class RunStack(Stack):
    """Its aggregator serves a single run. The gateways follow once the scenario has been read."""

    def __init__(self, folder: Path, broker: str | None, most_gateways: int) -> None:
        login = inherited(*BROKER_LOGIN) if broker else {}
        super().__init__(folder, None, broker=broker, aggregator=login, gateway=login)
        self._folder = folder
        if own := self._plan.get("broker"):
            password = self._plan["aggregator"]["BROKER_PASSWORD"] = access.new_password()
            logins = dict.fromkeys(gateway_names(most_gateways), access.hash_password(self.gateway_password))
            logins[topics.AGGREGATOR] = access.hash_password(password)
            access.write_password_file(Path(own["BROKER_PASSWORDS"]), logins)

    def _start_children(self) -> None:
        if own := self._plan.get("broker"):
            self._start("broker", ["broker"], own)
        self._start("aggregator", ["aggregator", "--once", str(self._folder)], self._plan["aggregator"])

    def start_gateways(self, shards: Sequence[Shard], base_dir: Path, command: Command | None) -> None:
        """With `command`, which takes the words after `loadweave`, they may be copies of this process."""
        # More threads than its share of the cores, so that the last to finish a round has them all.
        threads = min(cores(), -(-2 * cores() // len(shards)))
        for shard in shards:
            name = "gateway" if len(shards) == 1 else f"gateway {shard.name}"
            own = {
                "NAME": shard.name,
                "PLANS_OUT": shard.plans_file,
                "BASE_DIR": base_dir,
                "THREADS": threads,
            }
            settings: Mapping[str, str] = self._gateway | {key: str(value) for key, value in own.items()}
            arguments = ["gateway", "--", str(shard.fleet_file)]
            if command and forking.is_safe():
                main = partial(command, arguments)
                self._children[name] = forking.Forked("gateway", main, environment(settings), self._log(name))
            else:
                self._start(name, arguments, settings)
        self._watch_children()
