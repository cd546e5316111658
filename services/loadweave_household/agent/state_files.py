"""A small file in the state directory, of which the process holds the truth."""

import logging
from pathlib import Path
from typing import Generic, TypeVar

from pydantic import ValidationError

from loadweave.atomic import write_atomically
from loadweave.errors import InputError
from loadweave.model import Model

M = TypeVar("M", bound=Model)

log = logging.getLogger(__name__)


class StateFile(Generic[M]):
    def __init__(self, state_dir: Path | None, name: str, model: type[M]) -> None:
        self._path, self._model = state_dir / name if state_dir else None, model

    def read(self) -> M:
        if not self._path or not self._path.exists():
            return self._model()
        try:
            return self._model.model_validate_json(self._path.read_bytes())
        except ValidationError:
            raise InputError(
                f"{self._path}: is damaged, or of another format; move it away to start without it"
            ) from None

    def write(self, content: M) -> None:
        """On a full disk the content still counts, until the next start."""
        try:
            if self._path:
                write_atomically(self._path, content.model_dump_json(exclude_none=True).encode())
        except OSError as error:
            log.error(
                "a state file could not be written", extra={"file": str(self._path), "error": str(error)}
            )
