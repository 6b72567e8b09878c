"""Checks that values which go by position have their labels in order, and in the same order everywhere."""

import re
from collections.abc import Hashable, Sequence
from datetime import date
from numbers import Integral
from typing import Any

from streamsketch.errors import CostError, ModelError
from streamsketch.model.frames import Labels, axis_labels
from streamsketch.model.names import listed

BY_POSITION = "or give the values without labels, as .to_numpy() does"

_NUMBERED = re.compile(r"(\D*)(\d{1,9})(\D*)", re.ASCII)


class LabelOrders:
    """The labels that go by position in one call."""

    def __init__(self) -> None:
        self._seen: dict[frozenset[Hashable], tuple[Hashable, ...]] = {}

    def check(self, labels: tuple[Hashable, ...], what: str) -> None:
        """Raises `CostError` if they have an order of their own and are not in it, or came in another order before."""
        first = self._seen.get(frozenset(labels))
        if first is None:
            self._seen[frozenset(labels)] = labels
            if _are_out_of_order(labels):
                raise CostError(f"the labels of {what}, {_listed(labels)}, are out of order; sort them, {BY_POSITION}")
        elif first != labels:
            raise CostError(
                f"the labels of {what} are {_listed(labels)}, but the same labels also come as {_listed(first)}; "
                f"put both into the model's order, {BY_POSITION}"
            )


def _are_out_of_order(labels: Sequence[Any]) -> bool:
    """Times have an order, and so do numbers that count without a gap. Others, such as those of buses, have none."""
    labels = numbers_in(labels) or labels
    try:
        if list(labels) == sorted(labels):
            return False
    except TypeError:  # labels of several kinds
        return False
    are_times = all(isinstance(label, date) or hasattr(label, "to_timestamp") for label in labels)
    are_whole = all(isinstance(label, Integral) for label in labels)
    return are_times or (are_whole and max(labels) - min(labels) < len(labels))


def numbers_in(labels: Sequence[Any]) -> list[int]:
    """Of texts that differ only in a number, such as h1, h10 and h2, which is how `pivot` sorts them. Else empty."""
    matches = [match for label in labels if isinstance(label, str) and (match := _NUMBERED.fullmatch(label))]
    are_alike = len(matches) == len(labels) and len({match.group(1, 3) for match in matches}) == 1
    return [int(match[2]) for match in matches] if are_alike else []


def check_same_order(axes: dict[str, tuple[Any, int]], names: Sequence[str] = ()) -> None:
    """For the parts of a model that run along one dimension, each with its axis. Raises `ModelError`."""
    first: dict[frozenset[Hashable], tuple[str, Labels]] = {frozenset(names): ("column_names", tuple(names))}
    for part, (values, axis) in axes.items():
        for labels in axis_labels(values)[axis : axis + 1]:
            other, others = first.setdefault(frozenset(labels), (part, labels))
            if labels != others:
                raise ModelError(
                    f"{other} and {part} have the same labels in different orders; align them, {BY_POSITION}"
                )


def check_same_requests(indexes: dict[str, Any]) -> None:
    """For the pandas index along the requests of each of a dict's values. Raises `CostError`."""
    # pandas' own 0, 1, 2, ... says nothing beside days, but does contradict 2, 1, 0.
    if any(index.dtype.kind not in "iu" for index in indexes.values()):
        indexes = {key: index for key, index in indexes.items() if not is_default_index(index)}
    first = next(iter(indexes), "")
    for key, index in indexes.items():
        if not index.equals(indexes[first]):
            raise CostError(
                f"{first!r} and {key!r} have different indexes; give both the same index, as .reindex() does"
            )


def refuse_reordered_mask(index: Any) -> None:
    """For answers with no index, whose frame is numbered 0, 1, 2, ... and may have been sorted. Raises `CostError`."""
    has_row_numbers = index.dtype.kind in "iu" and sorted(index) == list(range(len(index)))
    if has_row_numbers and not index.is_monotonic_increasing:
        raise CostError(f"the labels of the mask, {_listed(index)}, are out of order; sort them, {BY_POSITION}")


def is_default_index(index: Any) -> bool:
    return index.name is None and hasattr(index, "step") and (index.start, index.step) == (0, 1)


def _listed(labels: Sequence[Hashable]) -> str:
    return listed([str(label) for label in labels])
