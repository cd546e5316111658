"""The simulator: command line, fleet generator, local launcher and central solve.

The names below are the Python API. Each is imported on first use, which keeps the command line quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from loadweave_sim.direct import schedule
    from loadweave_sim.output import write_result
    from loadweave_sim.scenario import load_scenario

__all__ = ["load_scenario", "schedule", "write_result"]
_MODULES = {"load_scenario": "scenario", "schedule": "direct", "write_result": "output"}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
