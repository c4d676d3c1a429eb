"""Prometheus metrics. With several API processes, `shared_metrics.py` adds them up."""

import asyncio
from collections.abc import Mapping, Sequence

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from incsampler.server.shared_metrics import SharedMetrics

_PUBLISH_SECONDS = 1
_BUCKETS = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30)


class Metrics:
    def __init__(self) -> None:
        registry = self._registry = CollectorRegistry()
        self._requests = Counter("incsampler_requests", "Requests", ["method", "route", "status"], registry=registry)
        self._seconds = Histogram(
            "incsampler_request_seconds",
            "Time to the last byte",
            ["method", "route"],
            buckets=_BUCKETS,
            registry=registry,
        )
        self._series: dict[tuple[str, str, int], tuple[Counter, Histogram]] = {}
        self.rounds = Counter("incsampler_rounds", "Rounds played", registry=registry)
        self.samples = Counter("incsampler_samples", "Samples asked for", registry=registry)
        self.conflicts = Counter(
            "incsampler_round_conflicts", "Rounds redone after another replica's", registry=registry
        )
        self.loads = Counter("incsampler_diagram_loads", "Diagrams loaded from the store", registry=registry)
        self.streams = Gauge("incsampler_streams", "Long answers under way", registry=registry)
        self.cache = Gauge("incsampler_cache_bytes", "Size of the cache", registry=registry)
        self.helpers = Gauge("incsampler_helpers_in_use", "Heavy requests under way", registry=registry)
        self.waiting = Gauge("incsampler_helpers_waiting", "Heavy requests that wait for a helper", registry=registry)
        self._process = ProcessCollector(registry=registry)

    async def share(self, boards: Sequence[int]) -> None:
        """Until it is cancelled, `render` gives the sums of all API processes. One that is alone has no boards."""
        if not boards:
            return
        self._registry.unregister(self._process)
        shared, self._registry = SharedMetrics(self._registry, boards), CollectorRegistry()
        self._registry.register(shared)
        while True:
            await asyncio.sleep(_PUBLISH_SECONDS)
            shared.publish()

    def observe(self, method: str, route: str, status: int, seconds: float) -> None:
        if (series := self._series.get((method, route, status))) is None:
            series = self._requests.labels(method, route, status), self._seconds.labels(method, route)
            self._series[method, route, status] = series
        series[0].inc()
        series[1].observe(seconds)

    def render(self, queued: int | None, totals: Mapping[str, float]) -> bytes:
        """`queued` is None if the store cannot be reached."""
        return generate_latest(self._registry) + generate_latest(_FromStore(queued, totals))


class _FromStore(Collector):
    """The metrics that are read from the store, and so are the same on every replica."""

    def __init__(self, queued: int | None, totals: Mapping[str, float]) -> None:
        self._queued, self._totals = queued, totals

    def collect(self) -> list[Metric]:
        up = GaugeMetricFamily("incsampler_store_up", "Whether Redis answers", self._queued is not None)
        if self._queued is None:
            return [up]
        families = {
            "started": CounterMetricFamily("incsampler_jobs_started", "Jobs that a worker began", labels=["kind"]),
            "failed": CounterMetricFamily(
                "incsampler_job_failures", "Sessions and suites that failed", labels=["code"]
            ),
            "seconds": CounterMetricFamily("incsampler_job_seconds", "Time in finished compiles", labels=["kind"]),
        }
        for name, value in self._totals.items():
            family, _, label = name.partition(":")
            if family in families:
                families[family].add_metric([label], value)
        return [
            up,
            GaugeMetricFamily("incsampler_queued_jobs", "Jobs waiting for a worker", self._queued),
            CounterMetricFamily(
                "incsampler_diagram_rebuilds", "Stored diagrams found lost or damaged", self._totals.get("rebuilds", 0)
            ),
            *families.values(),
        ]
