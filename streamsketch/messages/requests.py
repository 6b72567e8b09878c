"""The producer's side: costs as requests."""

from typing import Protocol

import orjson

from streamsketch.arrays import FloatArray
from streamsketch.lp.model import Model
from streamsketch.messages.codec import BINARY, FINGERPRINT_HEADER, FLOAT64
from streamsketch.messages.cost_json import CostId, values_key
from streamsketch.messages.records import Outgoing


class CostRow(Protocol):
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


def encode_request(row: CostRow, model: Model, topic: str, *, binary: bool = False, duals: bool = False) -> Outgoing:
    """The row's id is also the key. A row without one has its line number for an id, and no key."""
    cost_id, key = (row.line, None) if row.id is None else (row.id, str(row.id).encode())
    headers = [(FINGERPRINT_HEADER, model.fingerprint.encode())]
    if duals or row.wants_duals:
        headers.append(("duals", b"true"))
    if binary:
        headers += [("content-type", BINARY), ("id", str(cost_id).encode())]
        return Outgoing(topic, row.costs.astype(FLOAT64, copy=False).tobytes(), key, headers)
    costs = dict(zip(model.parameter_names, row.costs.tolist(), strict=True)) if row.by_name else row.costs.copy()
    value = orjson.dumps({"id": cost_id, values_key(model): costs}, option=orjson.OPT_SERIALIZE_NUMPY)
    return Outgoing(topic, value, key, headers)
