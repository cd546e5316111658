"""Reads scenarios and settings: JSON, gzipped JSON or YAML, written by programs or by hand."""

import json
from pathlib import Path
from typing import Any

import orjson

from loadweave.decoding import decode, gunzip, naming, read_bytes
from loadweave.errors import InputError
from loadweave.limits import MAX_DOCUMENT_BYTES


def read_document(path: Path | str, max_bytes: int = MAX_DOCUMENT_BYTES) -> object:
    """The file's data. An `InputError` names the file, and the line and column of broken syntax."""
    path = Path(path)
    with naming(path):
        try:
            return _parse(gunzip(read_bytes(path, max_bytes), max_bytes), path)
        except RecursionError:
            raise InputError("is nested too deeply") from None


def _parse(content: bytes, path: Path) -> object:
    try:
        data = orjson.loads(content)
        # orjson keeps the last of a repeated key in silence, but each key that it drops takes a colon along.
        if orjson.dumps(data).count(b":") == content.count(b":"):
            return data
    except (orjson.JSONDecodeError, orjson.JSONEncodeError):
        pass
    text = decode(content, path.name)
    if not text.strip():
        raise InputError("is empty")
    suffixes = {suffix.lower() for suffix in path.suffixes}
    if suffixes.isdisjoint({".yaml", ".yml"}) and (".json" in suffixes or text.lstrip()[0] in "{["):
        return parse_json(text)
    from loadweave.plain_yaml import parse_yaml  # Importing PyYAML would slow every start.

    return parse_yaml(text)


def parse_json(text: str) -> Any:
    """The slow and careful way. NaN is let through, so that validation can name its field."""
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{where}: is not valid JSON: {_json_advice(error)}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("holds a number with too many digits") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            owner = next((f" in {name!r}" for field, name in pairs if field in ("id", "name")), "")
            raise InputError(f"{key!r} is given twice{owner}; keep one")
        fields[key] = value
    return fields


def _json_advice(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if not rest.strip():
        return "the file ends too soon; close every bracket"
    if (before.endswith(",") and rest[0] in "]}") or "trailing comma" in error.msg:
        return "remove the comma before the closing bracket"
    if rest[0] in "/#":
        return "JSON has no comments; remove this one, or write YAML"
    if rest[0] in "'‘’“”„":
        return 'use straight double quotes (")'
    return f"{error.msg[0].lower()}{error.msg[1:].removesuffix(' at')}, at {rest.splitlines()[0][:30]!r}"
