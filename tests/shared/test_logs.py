import json
import logging

import pytest

from loadweave import logs
from loadweave.errors import InputError

RECORD = logging.makeLogRecord({"msg": "joined", "levelname": "INFO", "name": "test", "home": "a\nb"})


def test_json_logs_carry_the_fields():
    entry = json.loads(logs.JsonFormatter().format(RECORD))
    assert entry.keys() == {"time", "level", "logger", "message", "home"}
    assert (entry["level"], entry["message"], entry["home"]) == ("info", "joined", "a\nb")


def test_a_users_text_cannot_forge_a_plain_line():
    assert logs.PlainFormatter().format(RECORD).endswith(' info joined home="a\\nb"')


def test_an_unknown_format_is_named(monkeypatch):
    monkeypatch.setenv("LOADWEAVE_LOG_FORMAT", "xml")
    with pytest.raises(InputError, match="'xml'; use one of plain, json"):
        logs.configure()
