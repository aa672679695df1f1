"""What Prometheus is told. Requests are this process's own; jobs and workers are those of the whole database."""

from collections.abc import Iterable
from dataclasses import dataclass

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    Metric,
    ProcessCollector,
    disable_created_metrics,
    generate_latest,
)
from prometheus_client.core import GaugeMetricFamily
from sqlalchemy import Connection, func, select

from app.store import claims, jobs, schema

_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 15, 60, 300)


class Metrics:
    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        disable_created_metrics()  # type: ignore[no-untyped-call]
        ProcessCollector(registry=registry)
        labels = ["method", "route"]
        self._requests = Counter("kernelquote_requests", "Requests answered.", [*labels, "status"], registry=registry)
        self._seconds = Histogram(
            "kernelquote_request_seconds", "Time to answer, with any wait.", labels, buckets=_BUCKETS, registry=registry
        )

    def count(self, method: str, route: str, status: int, seconds: float) -> None:
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(method, route).observe(seconds)

    def text(self, waiting: int, stored: list[Metric] | None) -> bytes:
        """`stored` is None if the database did not answer."""
        gauges = [
            _gauge("waiting_requests", "Requests that wait for a job.", waiting),
            _gauge("database_up", "1 if the database answers.", stored is not None),
        ]
        return generate_latest(self._registry) + generate_latest(_Fixed([*gauges, *(stored or [])]))


def stored_metrics(connection: Connection, stale_seconds: float) -> list[Metric]:
    census = jobs.count_by_status(connection)
    counts = GaugeMetricFamily("kernelquote_jobs", "Jobs on record.", labels=["kind", "status"])
    for kind, status, count, _ in census:
        counts.add_metric([kind, status], count)
    longest = max((age for _, status, _, age in census if status == "queued"), default=0)
    underlyings = connection.scalar(select(func.count()).select_from(schema.underlyings))
    return [
        counts,
        _gauge("oldest_queued_job_seconds", "The age of the oldest queued job.", longest),
        _gauge("workers", "Workers that are alive.", len(claims.live_workers(connection, stale_seconds))),
        _gauge("underlyings", "Underlyings stored.", underlyings or 0),
    ]


@dataclass
class _Fixed:
    metrics: list[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.metrics


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"kernelquote_{name}", meaning, float(value))
