"""A broker, an aggregator and gateways as child processes on loopback.

This module is light, so that the children are on their way before the parent imports anything heavy.
"""

import os
import signal
import socket
import subprocess
import threading
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from loadweave import lifetime
from loadweave.credentials import API_TOKEN_FILE, stored_secret
from loadweave.errors import InputError, LoadweaveError
from loadweave.forking import Forked
from loadweave.interrupts import interruptible

GATEWAY = "simulated-homes"
BROKER_LOGIN = ("BROKER_USERNAME", "BROKER_PASSWORD", "BROKER_PASSWORD_FILE", "BROKER_CA_FILE")
_SHARED_SETTINGS = ("LOADWEAVE_CACHE_DIR", "LOADWEAVE_LOG_")


def use_one_blas_thread() -> None:
    """Idle BLAS threads spin on the cores that the homes need. This works only before NumPy is imported."""
    for library in ("OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"


class Stack:
    """`folder` holds the secrets, the database and the logs. If one child ends, they all do."""

    def __init__(
        self,
        folder: Path,
        fleet_file: Path | None,
        *,
        port: int = 0,
        broker_port: int = 0,
        broker: str | None = None,
        aggregator: Mapping[str, str],
        gateway: Mapping[str, str],
    ) -> None:
        """`aggregator` and `gateway` are further settings. `broker` is one to use in place of our own."""
        port, broker_port = _claim_ports(port, broker_port)
        self.url = f"http://127.0.0.1:{port}"
        self.token = aggregator.get("API_TOKEN") or stored_secret(folder / API_TOKEN_FILE)
        self.gateway_password = stored_secret(folder / "gateway-password")
        self.broker = broker or f"mqtt://127.0.0.1:{broker_port}"
        self._logs = folder / "logs"
        self._children: dict[str, subprocess.Popen[bytes] | Forked] = {}
        self._first_ended: str | None = None
        self.broken = threading.Event()

        # Secrets go in the environment, since any user can read a command line.
        served = {"PORT": str(port), "DATA": str(folder), "API_TOKEN": self.token}
        self._fleet_file, self._gateway = fleet_file, {**gateway, "BROKER": self.broker}
        self._plan = {"aggregator": {**aggregator, **served, "BROKER": self.broker}}
        if broker is None:
            passwords = {"BROKER_PASSWORDS": str(folder / "broker-passwords")}
            self._gateway["BROKER_PASSWORD"] = self.gateway_password
            self._plan["aggregator"].update(passwords)
            self._plan["broker"] = {**passwords, "BROKER_PORT": str(broker_port)}

    def __enter__(self) -> Self:
        with ExitStack() as undo:
            undo.enter_context(interruptible(signal.SIGTERM, signal.SIGINT))
            undo.push(self._stop_children)
            self._logs.mkdir(exist_ok=True)
            self._start_children()
            self._undo = undo.pop_all()
        return self

    def __exit__(self, *outcome: Any) -> None:
        self._undo.__exit__(*outcome)

    def _start_children(self) -> None:
        for name, settings in self._plan.items():
            self._start(name, [name], settings)
        self._start("gateway", ["gateway", "--", str(self._fleet_file)], self._gateway | {"NAME": GATEWAY})
        self._watch_children()

    def _stop_children(self, _: object, error: BaseException | None, __: object) -> None:
        # The parent meets a child's end as a lost connection, which says nothing of the cause.
        explained = isinstance(error, LoadweaveError) and self.broken.wait(
            0 if isinstance(error, InputError) else 0.5
        )
        lifetime.stop(*self._children.values())
        if explained:
            raise self.failure() from None

    def kill(self) -> None:
        """Quicker than a clean stop, for when nothing in the folder will be used again."""
        for child in self._children.values():
            child.kill()

    def failure(self) -> LoadweaveError:
        """Why the first child to end did so."""
        name = self._first_ended or "aggregator"
        status, log = self._children[name].returncode, self._log(name).read_text(errors="replace")
        _, said, message = f"\n{log}".rpartition("\nloadweave: ")
        if said:
            return (InputError if status == 2 else LoadweaveError)(message.strip())
        return LoadweaveError(
            "\n".join([f"the {name} stopped, with status {status}", *log.splitlines()[-10:]])
        )

    def _start(self, name: str, arguments: list[str], settings: Mapping[str, str]) -> None:
        with self._log(name).open("wb") as log:
            command = ["-P", "-m", "loadweave_sim", *arguments]
            self._children[name] = lifetime.spawn(command, env=environment(settings), stdout=log, stderr=log)

    def _watch_children(self) -> None:
        for name in self._children:
            threading.Thread(target=self._watch, args=[name], daemon=True).start()

    def _watch(self, name: str) -> None:
        self._children[name].wait()
        self._first_ended = self._first_ended or name
        self.broken.set()
        if aggregator := self._children.get("aggregator"):
            aggregator.terminate()  # This ends the parent's long poll.

    def _log(self, name: str) -> Path:
        return self._logs / f"{name}.log"


def environment(settings: Mapping[str, str]) -> dict[str, str]:
    """Settings meant for a deployment, such as its database, must not reach a child by chance."""
    others = (
        key for key in os.environ if key.startswith("LOADWEAVE_") and not key.startswith(_SHARED_SETTINGS)
    )
    return dict.fromkeys(others, "") | {f"LOADWEAVE_{key}": value for key, value in settings.items()}


def inherited(*names: str) -> dict[str, str]:
    """Those of these settings that the environment has."""
    return {name: value for name in names if (value := os.environ.get(f"LOADWEAVE_{name}"))}


def _claim_ports(*wanted: int) -> list[int]:
    """A free port for each 0. Any other is tried first, so that no stranger there is sent the token."""
    ports = []
    with ExitStack() as held:
        for port in wanted:
            if not 0 <= port <= 65535:
                raise InputError(f"the port is {port}; 0 to 65535 would do")
            try:
                ports.append(held.enter_context(socket.create_server(("127.0.0.1", port))).getsockname()[1])
            except OSError as error:
                raise LoadweaveError(f"cannot use port {port}; choose another: {error.strerror}") from None
    return ports
