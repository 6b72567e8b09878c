"""The producer's side: costs as requests, for `streamsketch send` and the demo."""

from collections.abc import Iterator
from contextlib import contextmanager

import orjson

from streamsketch.files.costs.rows import CostRow
from streamsketch.lp.model import Model
from streamsketch.worker.client_options import admin_options, producer_options
from streamsketch.worker.clients import open_admin, open_producer
from streamsketch.worker.config import KafkaSection
from streamsketch.worker.messages import BINARY, FINGERPRINT_HEADER, FLOAT64
from streamsketch.worker.outbox import Outbox, Outgoing
from streamsketch.worker.topics import create_missing, describe


@contextmanager
def open_outbox(kafka: KafkaSection) -> Iterator[Outbox]:
    """For the costs topic. Raises `KafkaTrouble` if that cannot be reached."""
    options = producer_options(kafka)
    with open_admin(admin_options(options)) as admin:
        create_missing(admin, {kafka.costs_topic: {}} if kafka.create_topics else {})
        describe(admin, {"costs_topic": kafka.costs_topic})
    with open_producer(options) as producer:
        yield Outbox(producer, kafka.timeout_seconds)


def encode_request(row: CostRow, model: Model, topic: str, *, binary: bool = False, duals: bool = False) -> Outgoing:
    """The row's id is also the key. A row without one has its line number for an id, and no key."""
    cost_id, key = (row.line, None) if row.id is None else (row.id, str(row.id).encode())
    headers = [(FINGERPRINT_HEADER, model.fingerprint.encode())]
    if duals or row.wants_duals:
        headers.append(("duals", b"true"))
    if binary:
        headers += [("content-type", BINARY), ("id", str(cost_id).encode())]
        return Outgoing(topic, row.costs.astype(FLOAT64, copy=False).tobytes(), key, headers)
    costs = dict(zip(model.column_names, row.costs.tolist(), strict=True)) if row.by_name else row.costs.copy()
    value = orjson.dumps({"id": cost_id, "costs": costs}, option=orjson.OPT_SERIALIZE_NUMPY)
    return Outgoing(topic, value, key, headers)
