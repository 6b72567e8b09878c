"""Values whose labels are no names of the model go by position, unless the labels speak against that."""

import re
from collections.abc import Hashable, Sequence
from datetime import date
from numbers import Integral
from typing import Any

from streamsketch.errors import CostError, ModelError
from streamsketch.model.frames import Labels, axis_labels
from streamsketch.model.names import listed, words_of
from streamsketch.model.request_names import RequestNames

BY_POSITION = "or give the values without labels, as .to_numpy() does"

_MOST_COMPARED = 20
"""So many labels are compared with the spelling of every name."""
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
    labels = _numbers_in(labels) or labels
    try:
        if list(labels) == sorted(labels):
            return False
    except TypeError:  # labels of several kinds
        return False
    are_times = all(isinstance(label, date) or hasattr(label, "to_timestamp") for label in labels)
    are_whole = all(isinstance(label, Integral) for label in labels)
    return are_times or (are_whole and max(labels) - min(labels) < len(labels))


def _numbers_in(labels: Sequence[Any]) -> list[int]:
    """Of texts that differ only in a number, such as h1, h10 and h2, which is how `pivot` sorts them. Else empty."""
    matches = [match for label in labels if isinstance(label, str) and (match := _NUMBERED.fullmatch(label))]
    are_alike = len(matches) == len(labels) and len({match.group(1, 3) for match in matches}) == 1
    return [int(match[2]) for match in matches] if are_alike else []


def refuse_misplaced(labels: Sequence[str], names: RequestNames) -> None:
    """Raises `CostError` if a label, such as `wind` or `Wind price`, seems meant for a name at another position."""
    for position, label in enumerate(labels):
        meant = names.resembled(label) if position < _MOST_COMPARED else names.mentioned(label)
        counts_from_one = position + 1 in meant and label.rstrip("])").endswith(str(position + 1))
        is_in_place = len(labels) == len(names.names) and (position in meant or counts_from_one)
        if meant and not is_in_place:
            raise CostError(
                f"the model has no {names.entry} {listed([label])}; did you mean {names.names[meant[0]]!r}? "
                f"Rename the labels, {BY_POSITION}"
            )
    _refuse_outside_arrays(labels, names)


def _refuse_outside_arrays(labels: Sequence[str], names: RequestNames) -> None:
    """Raises `CostError` if a label, such as `load h01`, names an array and stands outside it."""
    spans = {name: set(array.positions.tolist()) for name, array in names.arrays.items()}
    words = {name: set(words_of(name)) for name in spans}
    all_words = set().union(*words.values())
    for position, label in enumerate(labels):
        own_words = set(words_of(label))
        if own_words.isdisjoint(all_words):  # as pandas' own numbers are, of which there may be very many
            continue
        meant = [name for name in spans if words[name] and words[name] <= own_words]
        if meant and not any(position in spans[name] for name in meant):
            raise CostError(
                f"the model has no {names.entry} {listed([label])}, and it does not stand where the array "
                f"{meant[0]!r} does. Rename the labels, {BY_POSITION}"
            )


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
