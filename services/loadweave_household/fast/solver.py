"""Calls the compiled kernels, on threads that share a fleet's homes between them."""

import ctypes
import mmap
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from loadweave.model import Ints
from loadweave_household.fast import machine_code
from loadweave_household.fast.cache import ensure_compiled, kernel_file
from loadweave_household.fast.calls import ARRAYS, Plans, Terms, arrays
from loadweave_household.fast.packing import Packed

__all__ = ["Plans", "Terms", "improve_plans", "load_kernels", "use_threads"]

_BATCHES_PER_THREAD = 16
_local = threading.local()
_loading = threading.Lock()
_thread_count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def use_threads(count: int) -> None:
    """In place of one for each core, where processes share the cores. Call it before the first solve."""
    global _thread_count
    _thread_count = count


@cache
def _kernels() -> machine_code.Loaded:
    ensure_compiled(lambda _: None)
    return machine_code.load(kernel_file().read_bytes())


def load_kernels() -> None:
    """Load the kernels from disk, or compile them."""
    with _loading:
        _kernels()


def _solve_here(fleet: Packed, terms: Terms, plans: Plans, homes: Ints) -> None:
    kernels = _kernels()
    if not hasattr(_local, "workspace"):
        # NumPy would ask for huge pages, of which the few rows in use would fill dozens.
        _local.workspace = np.frombuffer(mmap.mmap(-1, kernels.workspace_bytes, mmap.MAP_PRIVATE), np.uint8)
    given = arrays(fleet, terms, plans, homes, _local.workspace)
    addresses = (ctypes.c_void_p * ARRAYS)(*(array.ctypes.data for array in given))
    kernels.solve(addresses, (ctypes.c_int64 * ARRAYS)(*map(len, given)), fleet.slots.shape[1])


@cache
def _threads() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_thread_count, thread_name_prefix="solver")


def improve_plans(fleet: Packed, terms: Terms, plans: Plans, homes: Ints) -> None:
    """Improve the given homes' plans in place, on every core, and replay them. With no tries, only replay."""
    load_kernels()
    count = min(len(homes) // 2, _BATCHES_PER_THREAD * _thread_count)
    if count < 2 or _thread_count == 1:
        _solve_here(fleet, terms, plans, homes)
    else:
        list(
            _threads().map(
                lambda batch: _solve_here(fleet, terms, plans, batch), np.array_split(homes, count)
            )
        )
