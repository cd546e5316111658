"""`loadweave logins`: writes the password file for a broker that shares no disk with the aggregator."""

import argparse
import logging

from sqlalchemy.exc import DBAPIError

from loadweave import lifetime, logs
from loadweave.errors import InputError
from loadweave_aggregator.register import Register
from loadweave_aggregator.settings import Settings
from loadweave_aggregator.store import database
from loadweave_aggregator.store.meters import Meters

POLL_S = 1.0

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It takes the aggregator's settings: see docs/kubernetes.md."


def run(args: argparse.Namespace) -> int:
    logs.configure()
    settings = Settings.load()
    for name, value in (
        ("DATABASE_URL", settings.database_url),
        ("BROKER_PASSWORD", settings.broker_password or settings.broker_password_file),
        ("BROKER_PASSWORDS", settings.broker_passwords),
    ):
        if not value:
            raise InputError(f"LOADWEAVE_{name}: is missing")
    meters = Meters(database.connect(settings.database()))
    register = Register(meters, settings.broker_passwords, settings.endpoint().password)
    stopping = lifetime.stop_signal()
    while not stopping.is_set():
        try:
            register.refresh()
        except DBAPIError as error:  # It is away, or no aggregator has made the tables yet.
            log.warning("waiting for the database", extra={"cause": database.brief(error)})
        stopping.wait(POLL_S)
    return 0
