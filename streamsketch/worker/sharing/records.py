"""The records of the sketch topic: one hard cost each.

key    v1/<model fingerprint>/<min or max>/<generation>/<hash of the value>
value  the cost, or the parameters of a model that has some, as little-endian float64; null once its generation is over
"""

import hashlib
import re

import numpy as np

from streamsketch.arrays import FloatArray
from streamsketch.errors import CostError
from streamsketch.messages.rows import FLOAT64
from streamsketch.model.model import Model

VERSION = 1

_KEY_END = re.compile(rb"(\d{1,9})/([0-9a-f]{32})")


class SketchRecords:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._prefix = f"v{VERSION}/{model.fingerprint}/{model.sense}/".encode()
        self._earlier_prefix = f"v{VERSION}/{model.earlier_fingerprint}/{model.sense}/".encode()

    def encode(self, generation: int, cost: FloatArray) -> tuple[bytes, bytes]:
        value = cost.astype(FLOAT64, copy=False).tobytes()
        return b"%s%d/%s" % (self._prefix, generation, _hash(value)), value

    def is_ours(self, key: bytes) -> bool:
        """False for another model, or another version of the format."""
        return key.startswith((self._prefix, self._earlier_prefix))

    def decode(self, key: bytes, value: bytes) -> tuple[int, FloatArray]:
        """The generation and the cost. Raises `CostError`: anyone who can write to the topic may have written this."""
        match = _KEY_END.fullmatch(key, len(self._prefix))
        if not match or match[2] != _hash(value) or len(value) % FLOAT64.itemsize:
            raise CostError("the key does not fit the value")
        return int(match[1]), self._model.check_costs(np.frombuffer(value, FLOAT64).copy())


def _hash(value: bytes) -> bytes:
    return hashlib.sha256(value).hexdigest()[:32].encode()
