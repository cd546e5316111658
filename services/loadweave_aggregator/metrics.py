"""The Prometheus metrics, read from the service at each scrape."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric, SummaryMetricFamily
from prometheus_client.registry import Collector

from loadweave.rest import Status
from loadweave_aggregator.service import Service
from loadweave_aggregator.store.database import Unavailable


def scrape(service: Service) -> bytes:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_ServiceCollector(service))
    return generate_latest(registry)


class _ServiceCollector(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        service, hub, totals = self._service, self._service.register.hub, self._service.totals
        counts, late = None, {}
        with suppress(*Unavailable):
            counts = dict.fromkeys(get_args(Status), 0) | service.runs.counts()
            late = {
                name: bool(info.error) for name, info in service.scheduler.describe(datetime.now(UTC)).items()
            }
        gauges = {
            "database_up": ("Whether the database answers.", counts is not None),
            "lease_held": ("Whether this aggregator drives the runs.", hub is not None),
            "broker_connected": ("Whether it is connected to the broker.", bool(hub and hub.connected)),
            "homes_enrolled": ("Homes on enrolled meters.", len(service.register.owners)),
            "homes_online": ("Those whose meter is connected.", len(hub.online()) if hub else 0),
        }
        for name, (meaning, value) in gauges.items():
            yield GaugeMetricFamily(f"loadweave_{name}", meaning, value)
        yield _labelled(GaugeMetricFamily("loadweave_runs", "Stored runs.", labels=["status"]), counts or {})
        blocked = GaugeMetricFamily(
            "loadweave_schedule_blocked", "Whether its run cannot start.", labels=["schedule"]
        )
        yield _labelled(blocked, late)
        yield SummaryMetricFamily(
            "loadweave_round_seconds", "Rounds driven.", int(totals["rounds"]), totals["round_seconds"]
        )
        yield CounterMetricFamily("loadweave_replies", "Replies used.", totals["replies"])
        refused = CounterMetricFamily("loadweave_refused_replies", "Replies refused.", labels=["reason"])
        yield _labelled(refused, hub.refusals() if hub else {})


def _labelled(family: GaugeMetricFamily | CounterMetricFamily, values: Mapping[str, int]) -> Metric:
    for label, value in values.items():
        family.add_metric([label], value)
    return family
