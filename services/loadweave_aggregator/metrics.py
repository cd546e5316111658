"""The Prometheus metrics, read from the service at each scrape."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric, SummaryMetricFamily
from prometheus_client.registry import Collector

from loadweave.rest import EventStatus, Status, UtilityState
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
        if service.utility:
            with suppress(*Unavailable):
                yield from _of_utility(service.utility.describe())


def _of_utility(state: UtilityState) -> Iterator[Metric]:
    fetched_s = state.fetched_at.timestamp() if state.fetched_at else 0
    is_up = bool(fetched_s) and not state.trouble
    yield GaugeMetricFamily("loadweave_openadr_up", "Whether the utility's server last answered.", is_up)
    yield GaugeMetricFamily(
        "loadweave_openadr_fetched_timestamp_seconds", "When it last gave all events.", fetched_s
    )
    yield CounterMetricFamily("loadweave_openadr_reports", "Reports sent.", state.reports_sent)
    counts = Counter(event.status for event in state.events if not event.ended)
    events = GaugeMetricFamily("loadweave_openadr_events", "Events that are not over.", labels=["status"])
    yield _labelled(events, {status: counts[status] for status in get_args(EventStatus)})


def _labelled(family: GaugeMetricFamily | CounterMetricFamily, values: Mapping[str, int]) -> Metric:
    for label, value in values.items():
        family.add_metric([label], value)
    return family
