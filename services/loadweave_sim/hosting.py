"""What `loadweave agent` and `loadweave gateway` share: their flags, and serving until told to stop."""

import argparse
import gc
import logging
import os
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn, TypeVar

from pydantic import SecretStr

from loadweave import lifetime, topics
from loadweave.errors import InputError
from loadweave_household.agent.base_loads import BaseLoads
from loadweave_household.agent.circumstances import Circumstances
from loadweave_household.agent.commits import CommitStore
from loadweave_household.agent.grid_meter import GridMeter
from loadweave_household.agent.home_assistant import HomeAssistant
from loadweave_household.agent.local import LocalBroker, OnOverride
from loadweave_household.agent.measurements import Measurements
from loadweave_household.agent.overrides import Overrides
from loadweave_household.agent.settings import AgentSettings, GatewaySettings
from loadweave_household.fast.cache import ensure_compiled
from loadweave_household.home import prepare
from loadweave_household.household import Household
from loadweave_household.meanwhile import compile_meanwhile, is_compiling
from loadweave_sim.flags import add_setting

if TYPE_CHECKING:
    from loadweave_household.agent.hosted import Prepare

Settings = TypeVar("Settings", bound=GatewaySettings)

HEARTBEAT_S = 1.0

log = logging.getLogger(__name__)


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "LOADWEAVE_BROKER_PASSWORD and LOADWEAVE_LOCAL_BROKER_PASSWORD give passwords without a file."
    )
    add_setting(parser, "--broker", metavar="URL", help="mqtt://HOST[:PORT], or mqtts:// for TLS")
    add_setting(parser, "--name", help="the name that this client is enrolled under")
    add_setting(parser, "--broker-username", metavar="USER", help="by default the name")
    add_setting(parser, "--local-broker", metavar="URL", help="the household's own broker, for measurements")
    add_setting(parser, "--local-broker-username", metavar="USER", help="by default loadweave-NAME")
    add_setting(parser, "--measurement-max-age-minutes", type=_minutes, metavar="M", help="by default 60")
    add_setting(
        parser,
        "--report-metered",
        type=_yes,
        metavar="yes|no",
        help="send the grid meter's means; by default no",
    )
    for flag, metavar, help in (
        ("--broker-password-file", "FILE", "holds the password"),
        ("--broker-ca-file", "FILE", "the certificates to trust, in place of the system's"),
        ("--local-broker-password-file", "FILE", "holds the password for the local broker"),
        ("--local-broker-ca-file", "FILE", "the certificates to trust for the local broker"),
        ("--state-dir", "DIR", "keep commits here, so that they outlast a restart"),
        ("--plans-out", "FILE", "write each commit's plans here, with devices and warnings"),
        ("--health-file", "FILE", "exists while connected, and is touched every second"),
    ):
        add_setting(parser, flag, type=Path, metavar=metavar, help=help)


def _minutes(text: str) -> float:
    try:
        return GatewaySettings.model_validate(
            {"measurement_max_age_minutes": text}
        ).measurement_max_age_minutes
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of minutes above 0") from None


def _yes(text: str) -> bool:
    if text.lower() not in ("yes", "no", "true", "false", "1", "0"):
        raise argparse.ArgumentTypeError(f"{text!r} is neither yes nor no")
    return text.lower() in ("yes", "true", "1")


def overridden(settings: Settings, args: argparse.Namespace) -> Settings:
    """The settings, with what flags and the environment say in their place."""
    given = {name: value for name in GatewaySettings.model_fields if (value := getattr(args, name, None))}
    if getattr(args, "report_metered", None) is False:
        given["report_metered"] = False
    for name in ("broker_password", "local_broker_password"):
        if password := os.environ.get(f"LOADWEAVE_{name.upper()}"):
            given[name] = SecretStr(password)
        elif getattr(args, f"{name}_file"):
            given[name] = None
    return settings.model_copy(update=given)


def serve(
    households: Sequence[Household], name: str, settings: GatewaySettings, prepare: "Prepare" = prepare
) -> NoReturn:
    topics.check_name(name)
    endpoint = settings.endpoint()
    measurements, grid_meter = Measurements(settings.measurement_max_age_minutes), GridMeter()
    known = Circumstances(measurements, Overrides(settings.state_dir), BaseLoads(settings.state_dir))
    commits = CommitStore(settings.state_dir, settings.plans_out)
    on_override = partial(known.take_override, commits, getattr(settings, "timezone", None))
    local = _local_broker(households, name, settings, known, grid_meter, on_override)
    _show_health(settings.health_file, False)
    if isinstance(settings, AgentSettings):
        compile_meanwhile()
    # These import the solver, which bad input should not have to wait for.
    from loadweave_household.agent.gateway import Gateway
    from loadweave_household.agent.herald import Herald
    from loadweave_household.agent.schedule import Schedule
    from loadweave_household.fast.solver import load_kernels

    if not is_compiling():
        ensure_compiled(log.warning)
        load_kernels()
    on_tick = None
    if isinstance(settings, AgentSettings):
        on_tick = Herald(
            Schedule(settings.household, commits, timezone=settings.timezone, known=known), local
        )
    # The fleet is millions of lasting objects, which the collector would otherwise walk again and again.
    gc.freeze()
    gc.set_threshold(100_000)
    gc.enable()
    stopping = lifetime.stop_signal()
    gateway = Gateway(
        households,
        endpoint,
        name,
        commits,
        prepare=prepare,
        known=known,
        report_metered=settings.report_metered,
        on_tick=on_tick,
        grid_meter=grid_meter,
    )
    with local or nullcontext(), gateway:
        log.info("serving", extra={"client": name, "homes": len(households)})
        while not stopping.wait(HEARTBEAT_S):
            _show_health(settings.health_file, gateway.healthy)
    _show_health(settings.health_file, False)
    log.info("stopped")
    # An ordinary exit would wait for a solve that nobody wants any more. Files are written atomically.
    os._exit(0)


def _local_broker(
    households: Sequence[Household],
    name: str,
    settings: GatewaySettings,
    known: Circumstances,
    grid_meter: GridMeter,
    on_override: OnOverride,
) -> LocalBroker | None:
    endpoint, assistant = settings.local_endpoint(), None
    if settings.report_metered and endpoint is None:
        raise InputError("report_metered: needs local_broker, on which the grid meter's power arrives")
    if isinstance(settings, AgentSettings) and settings.home_assistant:
        if endpoint is None:
            raise InputError("home_assistant: needs local_broker, the broker that Home Assistant uses")
        assistant = HomeAssistant(settings.household, settings.discovery_prefix, known.overrides)
    return (
        LocalBroker(
            households,
            endpoint,
            name,
            known.measurements,
            assistant=assistant,
            grid_meter=grid_meter,
            on_override=on_override,
        )
        if endpoint
        else None
    )


def _show_health(path: Path | None, healthy: bool) -> None:
    if path and healthy:
        path.touch()
    elif path:
        path.unlink(missing_ok=True)
