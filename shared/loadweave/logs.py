"""Structured logs on standard error. Give fields as `log.info("what happened", extra={"run": run})`."""

import json
import logging
import os
from datetime import UTC, datetime

from loadweave.errors import InputError

LEVELS = ("debug", "info", "warning", "error")
_BUILT_IN = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}


def _fields(record: logging.LogRecord) -> dict[str, object]:
    return {name: value for name, value in vars(record).items() if name not in _BUILT_IN}


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **_fields(record),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


class PlainFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        # Values are quoted, so that a line break in a user's text cannot forge a line.
        fields = (f"{name}={json.dumps(value, default=str)}" for name, value in _fields(record).items())
        time = self.formatTime(record, "%Y-%m-%d %H:%M:%S")
        return " ".join([time, record.levelname.lower(), record.message, *fields])


FORMATS = {"plain": PlainFormatter, "json": JsonFormatter}


def configure(level: str | None = None, format: str | None = None) -> None:
    """Sets up this process's logs: by default as LOADWEAVE_LOG_LEVEL and LOADWEAVE_LOG_FORMAT say."""
    level = (level or os.environ.get("LOADWEAVE_LOG_LEVEL") or "info").lower()
    format = (format or os.environ.get("LOADWEAVE_LOG_FORMAT") or "plain").lower()
    for setting, value, choices in (("level", level, LEVELS), ("format", format, FORMATS)):
        if value not in choices:
            raise InputError(f"the log {setting} is {value!r}; use one of {', '.join(choices)}")
    handler = logging.StreamHandler()
    handler.setFormatter(FORMATS[format]())
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)
    for talkative in ("transitions", "numba", "pyomo", "httpx", "httpcore"):
        logging.getLogger(talkative).setLevel(logging.ERROR)
    # amqtt logs a traceback for each message that a slow client has yet to acknowledge.
    logging.getLogger("amqtt").setLevel(logging.INFO if level == "debug" else logging.CRITICAL)
