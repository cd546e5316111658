"""The files that a network names."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationInfo

from loadweave.model import Model
from loadweave.validation import validate


class _Tables(Model):
    file: str | Annotated[list[str], Field(min_length=1, max_length=20)]
    decimal: Literal["point", "comma"] | None = None


def table_files(fields: dict[str, Any], info: ValidationInfo) -> tuple[list[Path], str | None]:
    source = validate(_Tables, fields)
    files = [source.file] if isinstance(source.file, str) else source.file
    advice = "send the table's content, as `loadweave network show` prints it"
    return [beside(file, info, advice) for file in files], source.decimal


def beside(file: object, info: ValidationInfo, advice: str) -> Path:
    base_dir = (info.context or {}).get("base_dir")
    if base_dir is None:
        raise ValueError(f"file: a file cannot be named here; {advice}")
    if not isinstance(file, str) or not file:
        raise ValueError("file: should be a path, as text")
    return Path(base_dir, file.replace("\\", "/"))
