"""A small run, and a hub to hold it on."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from loadweave import topics
from loadweave.problem import Problem
from loadweave.rounds import Signal
from loadweave_aggregator.hub import Hub
from tests.support.brokers import wait_for

PROBLEM = Problem.model_validate(
    {
        "horizon": {"start": "2026-01-15T00:00+01:00", "slot_minutes": 60, "slots": 24},
        "market": {"c2": 0.0123},
    }
)
SIGNAL = Signal(prices=np.linspace(0.3, 0.1, 24))
FOREVER_S = 3600
"""A deadline that a test cannot wait out."""


def household(id, **changes):
    """Its car needs 7 kWh, in two slots."""
    car = {
        "type": "ev",
        "name": "secret-car",
        "window": ["01:00", "07:00"],
        "min_kwh": 0,
        "max_kwh": 40,
        "initial_kwh": 10,
        "final_kwh": 17,
        "charge_kw": [0, 3.5],
        "discharge_kw": [0, 0],
        "charge_efficiency": 1,
        "discharge_efficiency": 1,
    }
    fridge = {"type": "base_load", "name": "secret-fridge", "power_kw": 0.25}
    return {"id": id, "max_import_kw": 10, "devices": [car | changes, fridge]}


@contextmanager
def connected_hub(broker, enrolment):
    with Hub(broker.endpoint(topics.AGGREGATOR)) as hub:
        hub.enrol(enrolment)
        wait_for(lambda: hub.connected)
        yield hub


def in_background(function, *args, **options):
    pool = ThreadPoolExecutor(1)
    future = pool.submit(function, *args, **options)
    pool.shutdown(wait=False)
    return future
