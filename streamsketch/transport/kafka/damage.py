"""Works out which offsets a batch took up, when its checksum is wrong and so none of its fields can be trusted.

Too few would pass over messages without a dead letter. Too many would pass over the sound ones that follow.
"""

from collections.abc import Callable
from typing import Any


def damaged_offsets(
    batch: Any, fetch_offset: int, next_batch_start: int | None, high_watermark: Callable[[], int | None]
) -> range:
    """The batch's offsets from `fetch_offset` on. `next_batch_start` is None for the last batch of a fetch.

    A batch states its end twice, by its last offset and by its number of records. The two differ after compaction, or
    if one of them is what is damaged. Its first offset is the broker's, and lies outside the checksum.
    """
    first = max(batch.base_offset, fetch_offset)
    stated_ends = {batch.last_offset + 1, batch.base_offset + batch.records_count}
    if next_batch_start is not None and next_batch_start > batch.base_offset:
        possible_ends = [end for end in stated_ends if batch.base_offset < end <= next_batch_start]
        return range(first, max(possible_ends, default=next_batch_start))
    if len(stated_ends) == 1 and min(stated_ends) > first:
        return range(first, min(stated_ends))
    log_end = high_watermark()
    if log_end is not None and log_end in stated_ends:
        return range(first, log_end)
    # Only one offset is certain. If the batch holds the next one too, the broker will send it again for that.
    return range(first, first + 1)
