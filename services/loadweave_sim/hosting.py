"""What `loadweave agent` and `loadweave gateway` share: their flags, and serving until told to stop."""

import argparse
import gc
import logging
import os
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn, TypeVar

from pydantic import SecretStr

from loadweave import lifetime, topics
from loadweave.errors import InputError
from loadweave_household.agent.commits import CommitStore
from loadweave_household.agent.settings import AgentSettings, GatewaySettings
from loadweave_household.fast.cache import ensure_compiled
from loadweave_household.home import prepare
from loadweave_household.household import Household
from loadweave_sim.flags import add_setting

if TYPE_CHECKING:
    from loadweave_household.agent.hosted import Prepare
    from loadweave_household.agent.schedule import Schedule

Settings = TypeVar("Settings", bound=GatewaySettings)

HEARTBEAT_S = 1.0

log = logging.getLogger(__name__)


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "LOADWEAVE_BROKER_PASSWORD gives the password without a file."
    add_setting(parser, "--broker", metavar="URL", help="mqtt://HOST[:PORT], or mqtts:// for TLS")
    add_setting(parser, "--name", help="the name that this client is enrolled under")
    add_setting(parser, "--broker-username", metavar="USER", help="by default the name")
    for flag, metavar, help in (
        ("--broker-password-file", "FILE", "holds the password"),
        ("--broker-ca-file", "FILE", "the certificates to trust, in place of the system's"),
        ("--state-dir", "DIR", "keep commits here, so that they outlast a restart"),
        ("--plans-out", "FILE", "write each commit's plans here, with devices and warnings"),
        ("--health-file", "FILE", "exists while connected, and is touched every second"),
    ):
        add_setting(parser, flag, type=Path, metavar=metavar, help=help)


def overridden(settings: Settings, args: argparse.Namespace) -> Settings:
    """The settings, with what flags and the environment say in their place."""
    given = {name: value for name in GatewaySettings.model_fields if (value := getattr(args, name, None))}
    if password := os.environ.get("LOADWEAVE_BROKER_PASSWORD"):
        given["broker_password"] = SecretStr(password)
    elif args.broker_password_file:
        given["broker_password"] = None
    return settings.model_copy(update=given)


def serve(
    households: Sequence[Household], name: str, settings: GatewaySettings, prepare: "Prepare" = prepare
) -> NoReturn:
    topics.check_name(name)
    endpoint = settings.endpoint()
    commits = CommitStore(settings.state_dir, settings.plans_out)
    _show_health(settings.health_file, False)
    ensure_compiled(log.warning)
    # These import the compiler, which bad input should not have to wait for.
    from loadweave_household.agent.gateway import Gateway
    from loadweave_household.agent.schedule import Schedule
    from loadweave_household.fast.solver import load_kernels

    load_kernels()
    on_tick = None
    if isinstance(settings, AgentSettings):
        on_tick = _SetpointLog(Schedule(settings.household, commits, timezone=settings.timezone))
    # The fleet is millions of lasting objects, which the collector would otherwise walk again and again.
    gc.freeze()
    gc.set_threshold(100_000)
    gc.enable()
    stopping = lifetime.stop_signal()
    with Gateway(households, endpoint, name, commits, prepare=prepare, on_tick=on_tick) as gateway:
        log.info("serving", extra={"client": name, "homes": len(households)})
        while not stopping.wait(HEARTBEAT_S):
            _show_health(settings.health_file, gateway.healthy)
    _show_health(settings.health_file, False)
    log.info("stopped")
    # An ordinary exit would wait for a solve that nobody wants any more. Files are written atomically.
    os._exit(0)


def _show_health(path: Path | None, healthy: bool) -> None:
    if path and healthy:
        path.touch()
    elif path:
        path.unlink(missing_ok=True)


class _SetpointLog:
    """Logs what the devices should do, whenever that changes."""

    def __init__(self, schedule: "Schedule") -> None:
        self._schedule = schedule
        self._last: object = None

    def __call__(self) -> None:
        try:
            now = self._schedule.at(datetime.now(UTC))
            fields = {"source": now.source, "power_kw": now.power_kw, "until": now.until.isoformat()}
            entry = logging.INFO, "setpoints", fields
        except InputError as error:
            entry = logging.ERROR, "the home has no safe schedule", {"error": str(error)}
        if entry != self._last:
            log.log(entry[0], entry[1], extra=entry[2])
        self._last = entry
