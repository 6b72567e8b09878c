"""The producer's side: costs as requests."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import orjson

from streamsketch.arrays import FloatArray
from streamsketch.messages.codec import BINARY
from streamsketch.messages.cost_json import CostId, values_key
from streamsketch.messages.records import Outgoing
from streamsketch.messages.rows import FLOAT64, ROWS
from streamsketch.messages.stamps import Stamp, stamp_headers
from streamsketch.model.answer_columns import Extras
from streamsketch.model.model import Model


class SendableRow(Protocol):
    """A row of a cost file."""

    @property
    def id(self) -> CostId: ...
    @property
    def costs(self) -> FloatArray: ...
    @property
    def line(self) -> int: ...
    @property
    def by_name(self) -> bool: ...
    @property
    def wants_duals(self) -> bool: ...
    @property
    def extras(self) -> Extras: ...


def id_of(row: SendableRow) -> CostId:
    return row.line if row.id is None else row.id


def encode_rows(
    costs: FloatArray, model: Model, topic: str, *, duals: bool = False, stamp: Stamp = "model"
) -> Outgoing:
    headers = [("content-type", ROWS), *stamp_headers(model, stamp)]
    if duals:
        headers.append(("duals", b"true"))
    return Outgoing(topic, costs.astype(FLOAT64, copy=False).tobytes(), None, headers)


def pack_rows(
    rows: Sequence[SendableRow], model: Model, topic: str, *, duals: bool = False, stamp: Stamp = "model"
) -> Outgoing:
    """The header `id`, which comes back with the answer, lists the rows' ids as JSON."""
    duals = duals or any(row.wants_duals for row in rows)
    message = encode_rows(np.array([row.costs for row in rows]), model, topic, duals=duals, stamp=stamp)
    message.headers.append(("id", orjson.dumps(list(map(id_of, rows)))))
    return message


def encode_request(
    row: SendableRow, model: Model, topic: str, *, binary: bool = False, duals: bool = False, stamp: Stamp = "model"
) -> Outgoing:
    """The row's id is also the key. A row without one has its line number for an id, and no key."""
    cost_id = id_of(row)
    key = None if row.id is None else str(row.id).encode()
    headers = stamp_headers(model, stamp)
    if duals or row.wants_duals:
        headers.append(("duals", b"true"))
    if binary:
        headers += [("content-type", BINARY), ("id", str(cost_id).encode())]
        return Outgoing(topic, row.costs.astype(FLOAT64, copy=False).tobytes(), key, headers)
    costs = dict(zip(model.parameter_names, row.costs.tolist(), strict=True)) if row.by_name else row.costs.copy()
    asked_for = {extra: True for extra, is_wanted in row.extras._asdict().items() if is_wanted}
    value = orjson.dumps({"id": cost_id, values_key(model): costs, **asked_for}, option=orjson.OPT_SERIALIZE_NUMPY)
    return Outgoing(topic, value, key, headers)
