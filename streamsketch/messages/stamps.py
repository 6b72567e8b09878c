"""The headers by which a request says which model it is meant for, so that it is never read in another order.

Such a header is called a stamp. It holds the fingerprint of the whole model, or that of its names and their order.
"""

from collections.abc import Iterable, Mapping
from typing import Literal

from streamsketch.messages.faults import BadCost, Fault
from streamsketch.messages.records import Headers
from streamsketch.model.model import Model

MODEL_HEADER = "model-fingerprint"
NAMES_HEADER = "names-fingerprint"
STAMP_HEADERS = MODEL_HEADER, NAMES_HEADER

Stamp = Literal["model", "names"]

SHOWN_STAMP_BYTES = 64
"""How much of a wrong stamp an error quotes."""


def stamp_headers(model: Model, stamp: Stamp) -> Headers:
    """The names' fingerprint is always sent. With it, a dead letter can be sent again without the old model's file."""
    names = NAMES_HEADER, model.names_fingerprint.encode()
    return [(MODEL_HEADER, model.fingerprint.encode()), names] if stamp == "model" else [names]


def stamps_in(headers: Iterable[tuple[str, bytes | None]]) -> dict[str, bytes]:
    return {name.lower(): (value or b"").strip().lower() for name, value in headers if name.lower() in STAMP_HEADERS}


def is_stamp_of(model: Model, header: str, stamp: bytes) -> bool:
    """Whether the stamp fits the model. So does the fingerprint that release 0.2 gave the same LP."""
    if header == NAMES_HEADER:
        return stamp == model.names_fingerprint.encode()
    return stamp == model.fingerprint.encode() or stamp == model.earlier_fingerprint.encode()


class StampCheck:
    def __init__(self, model: Model, is_required: bool) -> None:
        self._expected = stamp_headers(model, "model")
        self._model = model
        self._is_required = is_required

    def __call__(self, headers: Mapping[str, bytes]) -> None:
        """The headers' names must be in lower case. Raises `BadCost`."""
        for name, expected in self._expected:
            if name not in headers:
                continue
            claimed = headers[name].strip().lower()
            if claimed != expected and not is_stamp_of(self._model, name, claimed):
                subject = "model" if name == MODEL_HEADER else "the names"
                meant_for = claimed[:SHOWN_STAMP_BYTES].decode(errors="replace")
                raise BadCost(Fault.WRONG_MODEL, f"the cost is for {subject} {meant_for!r}, not {expected.decode()!r}")
        if self._is_required and headers.keys().isdisjoint(STAMP_HEADERS):
            wanted = f"the header {NAMES_HEADER} or {MODEL_HEADER}"
            raise BadCost(Fault.NO_FINGERPRINT, f"the request needs {wanted} (worker.require_fingerprint)")
