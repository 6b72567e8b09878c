"""Group rows into batches, without ever holding back a row to wait for the next."""

import queue
import threading
from collections.abc import Iterator
from typing import TypeVar

Row = TypeVar("Row")


def in_batches(rows: Iterator[Row], size: int) -> Iterator[list[Row]]:
    """Full batches, for a file. The rows before an error in reading are handed on before it is raised."""
    batch: list[Row] = []
    try:
        for row in rows:
            batch.append(row)
            if len(batch) == size:
                yield batch
                batch = []
    except ValueError:
        if batch:
            yield batch
        raise
    if batch:
        yield batch


def as_they_come(rows: Iterator[Row], size: int) -> Iterator[list[Row]]:
    """Batches of the rows that have arrived, for a pipe whose writer may be waiting for the answers."""
    arrived: queue.Queue[Row | Exception] = queue.Queue(size)

    def read() -> None:
        try:
            for row in rows:
                arrived.put(row)
            arrived.put(StopIteration())
        except Exception as error:
            arrived.put(error)

    threading.Thread(target=read, name="cost reader", daemon=True).start()
    while True:
        items = [arrived.get()]  # only the first row is waited for
        items += [arrived.get() for _ in range(min(arrived.qsize(), size - 1))]
        if batch := [item for item in items if not isinstance(item, Exception)]:
            yield batch
        if isinstance(items[-1], StopIteration):
            return
        if isinstance(items[-1], Exception):
            raise items[-1]
