"""Every Prometheus metric of the worker. The docs and the dashboard are tested against `METRICS`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.core import Metric as Family

from streamsketch.messages.faults import Fault
from streamsketch.model.answer import Route, Status

PREFIX = "streamsketch_"
PRIOR_PHASES = "off", "fitting", "calibrating", "calibrated"
BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0, 300.0, 1800.0)


class Metric(NamedTuple):
    name: str
    kind: Literal["counter", "gauge", "histogram"]
    help: str
    labels: tuple[str, ...] = ()
    label_values: tuple[str, ...] = ()
    """The values of a single label, where they are known in advance: their series exist from the start."""


def _metric(kind: Any, name: str, help_text: str, /, **labels: Any) -> Metric:
    return Metric(PREFIX + name, kind, help_text, tuple(labels), tuple(map(str, chain(*labels.values()))))


_counter, _gauge, _histogram = (partial(_metric, kind) for kind in ("counter", "gauge", "histogram"))

METRICS = (
    _counter("solves_total", "Costs solved, by the solver that gave the answer.", route=Route),
    _counter("answers_total", "Costs solved, by the status of the answer.", status=Status),
    _counter("replays_total", "Costs answered again without being counted as samples."),
    _counter("dead_letters_total", "Messages sent to the dead-letter topic.", reason=Fault),
    _counter("solve_seconds_total", "Time spent in the solver."),
    _histogram("latency_seconds", "From a request's timestamp to the broker's acknowledgement of the reply."),
    _histogram("batch_seconds", "From receiving a batch to the broker's acknowledgement of its replies."),
    _counter("hard_instances_total", "Hard costs met by this process."),
    _counter("searches_cut_short_total", "Costs that count as hard because the search of their face was cut short."),
    _gauge("hard_instance_ratio", "Share of hard costs among the recent samples."),
    _gauge("certificate_failure_bound", "Bound on the chance that the next cost is hard.", method=["paper", "anytime"]),
    _gauge("certificate_samples", "Samples behind the present certificate."),
    _gauge("certificate_hard_samples", "Hard samples behind the present certificate."),
    _counter("drift_alarms_total", "Times that this process withdrew the certificate."),
    _gauge("sketch_rank", "Directions in the sketch."),
    _gauge("sketch_generation", "Number of the sketch's generation, from 0."),
    _gauge("sketch_covered", "1 if the sketch is proved to hold every optimum of a range of requests."),
    _counter("requests_outside_cover_total", "Requests answered outside the covered range, while there was one."),
    _gauge("working_set_size", "Variables in the reduced LP."),
    _gauge("cap_reached", "1 if max_rank or the memory budget holds this part back.", part=["sketch", "working_set"]),
    _gauge("solver_memory_bytes", "Memory held by the sketch and the reduced LP."),
    _gauge("prior_phase", "1 for the prior's present phase.", phase=PRIOR_PHASES),
    _gauge("prior_outlier_ratio", "Share of recent costs outside the calibrated prior."),
    _counter("prior_outliers_total", "Costs outside the calibrated prior, met by this process."),
    _counter(
        "sketch_records_total",
        "Records of the sketch topic, by what became of them.",
        outcome=["published", "unpublished", "learned", "redundant", "rejected"],
    ),
    _gauge("sketch_backlog", "Costs of peers that have been read, and wait to be learned."),
    _gauge("consumer_lag", "Messages past the commits of this worker's partitions."),
    _gauge("stalled_seconds", "How long messages have waited while this worker has committed nothing."),
    _counter("skipped_messages_total", "Messages that retention removed before they were read."),
    _gauge("leaderless_partitions", "Partitions of the costs, solutions and dead-letter topics that have no leader."),
    _gauge("assigned_partitions", "Partitions that the group has given to this worker."),
    _counter(
        "kafka_errors_total",
        "Kafka operations that failed.",
        operation=["connect", "consume", "send", "commit", "share"],
    ),
    _counter("checkpoints_total", "Checkpoints written."),
    _counter("checkpoint_failures_total", "Checkpoints that could not be written."),
    _gauge("last_checkpoint_timestamp_seconds", "When this process last wrote a checkpoint; 0 if it has not."),
    _gauge("unsaved_seconds", "Age of the oldest change that no checkpoint holds; 0 if none, or without a folder."),
    _gauge("ready", "1 while /readyz succeeds."),
    _gauge("last_progress_timestamp_seconds", "When the loop last moved, waiting for the broker included."),
    _gauge("model_columns", "Columns of the model."),
    _gauge("model_rows", "Rows of the model."),
    _gauge("model_info", "The model in use; always 1.", name=[], fingerprint=[], sense=[]),
    _gauge("model_file_changed", "1 while the model's files differ from what this process read."),
    _gauge("build_info", "The versions in use; always 1.", version=[], highs=[], python=[]),
)


class Metrics:
    """The present values, addressed by name without the prefix.

    The loop writes them once a batch, and a scrape reads only these copies, never the solver at work.
    """

    def __init__(self) -> None:
        self._series: dict[str, dict[tuple[str, ...], Any]] = {
            metric.name.removeprefix(PREFIX): _first_values(metric) for metric in METRICS
        }
        self.registry = CollectorRegistry()
        self.registry.register(self)
        ProcessCollector(registry=self.registry)

    def add(self, name: str, amount: float = 1, *labels: str) -> None:
        self._series[name][labels] += amount

    def set(self, name: str, value: float | Callable[[], float], *labels: str) -> None:
        """A function is called at each scrape."""
        self._series[name][labels] = value

    def observe(self, name: str, values: ArrayLike) -> None:
        """Add a whole batch to a histogram; prometheus-client would take a lock for each value."""
        counts, total = self._series[name][()]
        added = np.bincount(np.searchsorted(BUCKETS, values), minlength=len(counts))
        self._series[name][()] = counts + added, total + float(np.sum(values))

    def collect(self) -> Iterator[Family]:
        for metric in METRICS:
            series = self._series[metric.name.removeprefix(PREFIX)].copy()
            if metric.kind == "histogram":
                counts, total = series[()]
                buckets = list(zip([*map(str, BUCKETS), "+Inf"], counts.cumsum().tolist(), strict=True))
                yield HistogramMetricFamily(metric.name, metric.help, buckets, total)
                continue
            kind = CounterMetricFamily if metric.kind == "counter" else GaugeMetricFamily
            family = kind(metric.name, metric.help, labels=metric.labels)
            for labels, value in series.items():
                family.add_metric(labels, value() if callable(value) else value)
            yield family


def _first_values(metric: Metric) -> dict[tuple[str, ...], Any]:
    if metric.kind == "histogram":
        return {(): (np.zeros(len(BUCKETS) + 1, dtype=np.int64), 0.0)}
    return {(value,): 0 for value in metric.label_values} if metric.labels else {(): 0}
