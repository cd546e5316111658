"""The coordination algorithms, by name. Each one's module is imported when it is first needed."""

from importlib import import_module
from types import ModuleType

from pydantic import ValidationError

from loadweave.errors import InputError
from loadweave_aggregator.algorithms.base import Algorithm, Setup

CLASS_NAMES = {"weave": "Weave", "fast-gradient": "FastGradient", "subgradient": "Subgradient"}


def create(name: str, setup: Setup) -> Algorithm:
    check_parameters(name, setup.parameters)
    return getattr(_module(name), CLASS_NAMES[name])(setup)


def check_parameters(name: str, parameters: dict[str, float]) -> None:
    """Raise `InputError` unless the algorithm exists and takes these parameters."""
    model = _module(name).Parameters
    try:
        model.model_validate(parameters)
    except ValidationError as error:
        fault = error.errors()[0]
        if fault["type"] == "extra_forbidden":
            reason = f"{name} has no such parameter; it takes {', '.join(model.model_fields)}"
        else:
            reason = f"is {fault['input']}; {fault['msg'].lower()}"
        raise InputError(f"parameters.{fault['loc'][0]}: {reason}") from None


def _module(name: str) -> ModuleType:
    if name not in CLASS_NAMES:
        raise InputError(f"algorithm: {name!r} is unknown; use one of {', '.join(CLASS_NAMES)}")
    return import_module(f"{__name__}.{name.replace('-', '_')}")
