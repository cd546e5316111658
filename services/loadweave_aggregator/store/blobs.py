"""Named arrays as one value, so that a round is one row however many homes it has."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

Arrays = Mapping[str, NDArray[Any]]


def pack(arrays: Arrays) -> bytes:
    """NumPy's own archive: exact, eight bytes a number, and readable with `numpy.load`."""
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)  # type: ignore[arg-type]
    return buffer.getvalue()


def unpack(blob: bytes) -> Arrays:
    return dict(np.load(io.BytesIO(blob)))


def json_array(data: object) -> NDArray[np.uint8]:
    """For ids and codes: an array of text would pad each to the longest."""
    return np.frombuffer(orjson.dumps(data), dtype=np.uint8)


def from_json_array(array: NDArray[np.uint8]) -> Any:
    return orjson.loads(array.tobytes())
