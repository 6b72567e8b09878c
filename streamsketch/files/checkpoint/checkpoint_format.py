"""The bytes of a checkpoint: a version line, a JSON line, raw arrays, and the SHA-256 of all that.

Every future version must keep the first line and the checksum, so that a newer file is told from a damaged one.
"""

import hashlib
import json
import math
import re
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

VERSION = 3

_VERSION_LINE = re.compile(rb"streamsketch checkpoint (\d{1,9})\n")
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_DTYPES = {"bool": "?", "int64": "<i8", "float64": "<f8"}

Tree = dict[str, Any]
"""Nested dicts whose leaves are JSON values or arrays."""


class Undecodable(Exception):
    """The bytes are not a whole checkpoint."""


class NewerVersion(Exception):
    """The bytes are a whole checkpoint, in the format whose number is the argument."""


def encode(tree: Tree, file: BinaryIO) -> None:
    checksum = hashlib.sha256()
    for part in _parts(tree):
        checksum.update(part)
        file.write(part)
    file.write(checksum.digest())


def decode(data: bytes) -> Tree:
    """The arrays of the result are read-only views of `data`."""
    body = memoryview(data)[:-_CHECKSUM_BYTES]
    first_line = _VERSION_LINE.match(data)
    if not first_line:
        raise Undecodable("it does not begin as a checkpoint does")
    if hashlib.sha256(body).digest() != data[-_CHECKSUM_BYTES:]:
        raise Undecodable("its checksum is wrong")
    if int(first_line[1]) > VERSION:
        raise NewerVersion(int(first_line[1]))
    try:
        arrays_start = data.index(b"\n", first_line.end()) + 1
        return _assemble(json.loads(data[first_line.end() : arrays_start]), body[arrays_start:])
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
        raise Undecodable(f"its table of contents is wrong ({error!r:.200})") from None


def _parts(tree: Tree) -> Iterator[bytes | memoryview]:
    arrays: dict[tuple[str, ...], NDArray[Any]] = {}
    values = _without_arrays(tree, (), arrays)
    table = [{"path": path, "dtype": array.dtype.name, "shape": array.shape} for path, array in arrays.items()]
    yield f"streamsketch checkpoint {VERSION}\n".encode()
    yield json.dumps({"values": values, "arrays": table}, allow_nan=False).encode() + b"\n"
    for array in arrays.values():
        yield np.ascontiguousarray(array, _DTYPES[array.dtype.name]).reshape(-1).view(np.uint8).data


def _without_arrays(tree: Tree, path: tuple[str, ...], arrays: dict[tuple[str, ...], NDArray[Any]]) -> Tree:
    """A copy of the tree that JSON can hold. The arrays are put into `arrays` instead, by their paths."""
    values = {}
    for key, value in tree.items():
        if isinstance(value, np.ndarray):
            arrays[*path, key] = value
        else:
            values[key] = _without_arrays(value, (*path, key), arrays) if isinstance(value, dict) else value
    return values


def _assemble(contents: Any, payload: memoryview) -> Tree:
    """Put the arrays of `payload` back into the tree, at the paths that the table of contents gives."""
    tree: Tree = {**contents["values"]}
    for entry in contents["arrays"]:
        dtype = np.dtype(_DTYPES[entry["dtype"]])
        shape = entry["shape"]
        if not all(isinstance(length, int) and length >= 0 for length in shape):
            raise ValueError(f"an array has the shape {shape}")
        size = math.prod(shape) * dtype.itemsize
        *parents, key = entry["path"]
        branch = tree
        for parent in parents:
            branch = branch[parent]
        branch[key] = np.frombuffer(payload[:size], dtype).reshape(shape)
        payload = payload[size:]
    if len(payload):
        raise ValueError("bytes are left over")
    return tree
