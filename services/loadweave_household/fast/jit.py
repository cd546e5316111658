"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import types

Record = Any
"""A NumPy record. Kernels read its fields by name, and pass it as one pointer."""

F = TypeVar("F", bound=Callable[..., Any])

# Kernels never allocate, so they run without Numba's reference counting.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"nnan", "nsz", "contract"},
    "no_cfunc_wrapper": True,
}
_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}


def kernel(function: F) -> F:
    """A function that only other kernels call."""
    return cast(F, numba.njit(**_INNER_OPTIONS)(function))


def inline(function: F) -> F:
    """A small kernel that is folded into its callers' loops."""
    return cast(F, numba.njit(forceinline=True, **_INNER_OPTIONS)(function))


def spliced(function: F) -> F:
    """A kernel that is compiled only as part of its callers.

    Numba optimises a kernel again with every kernel above it, so this shortens the compile.
    """
    return cast(F, numba.njit(inline="always", **_OPTIONS)(function))


def entry_point(function: F) -> F:
    """A C function of addresses, lengths and a count. It is compiled at once, with all that it calls."""
    signature = types.void(types.CPointer(types.voidptr), types.CPointer(types.int64), types.int64)
    return cast(F, numba.cfunc(signature, error_model="numpy")(function))


@inline
def clip(value: float, low: float, high: float) -> float:
    value = value if value > low else low
    return value if value < high else high
