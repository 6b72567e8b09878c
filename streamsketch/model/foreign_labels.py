"""Labels of text that are no names of the model. Their values go by position, with a warning, as programs rely on.

That is refused if a label seems meant for another position than its own, as `Wind (MW)` is for `lower:wind`.
"""

from collections.abc import Sequence

import numpy as np

from streamsketch.errors import CostError
from streamsketch.model.frames import Labels
from streamsketch.model.label_order import BY_POSITION
from streamsketch.model.names import listed, words_of
from streamsketch.model.request_names import RequestNames
from streamsketch.model.shapes import NamedArray

_MOST_COMPARED = 20
"""So many labels are compared with the spelling of every name."""


def refuse_misplaced(labels: Sequence[str], names: RequestNames) -> None:
    """Raises `CostError` if a label, such as `wind` or `load h01`, seems meant for another position than its own."""
    arrays = _ArrayWords(names)
    for position, label in enumerate(labels):
        meant = _positions_meant(label, position, names)
        is_in_place = len(labels) == len(names.names) and position in meant
        if meant and not is_in_place:
            raise CostError(
                f"the model has no {names.entry} {listed([label])}; did you mean {names.names[meant[0]]!r}? "
                f"Rename the labels, {BY_POSITION}"
            )
        mentioned = arrays.mentioned_in(label)
        if mentioned and arrays.at.get(position) not in mentioned:
            raise CostError(
                f"the model has no {names.entry} {listed([label])}, and it does not stand where the array "
                f"{mentioned[0]!r} does. Rename the labels, {BY_POSITION}"
            )


def entry_order(labels: Labels, array: NamedArray, names: RequestNames) -> list[int] | None:
    """Where each entry of a vector stands among labels such as `price[1]` and `price[0]`. None for other labels."""
    is_vector = array.layout.shape == (len(array.positions),)
    found = {tuple(names.candidates(label)): at for at, label in enumerate(labels) if isinstance(label, str)}
    if not (is_vector and found):
        return None
    wanted = [(position,) for position in array.positions[np.argsort(array.indices[0])].tolist()]
    if set(array.positions.tolist()).isdisjoint(position for positions in found for position in positions):
        return None
    if len(labels) != len(wanted) or found.keys() != set(wanted):
        raise CostError(f"the labels of {array.name!r} must name each of its {len(wanted)} entries once")
    return [found[position] for position in wanted]


def _positions_meant(label: str, position: int, names: RequestNames) -> list[int]:
    """Those of the names that the label resembles. A label that counts from 1 means the name that counts from 0."""
    meant = names.resembled(label) if position < _MOST_COMPARED else names.mentioned(label)
    counts_from_one = position + 1 in meant and label.rstrip("])").endswith(str(position + 1))
    return [*meant, position] if counts_from_one else meant


class _ArrayWords:
    """Finds the names of arrays among a label's words."""

    def __init__(self, names: RequestNames) -> None:
        self.at = {position: name for name, array in names.arrays.items() for position in array.positions.tolist()}
        """The array that each position belongs to."""
        self._words = {name: set(words_of(name)) for name in names.arrays if words_of(name)}
        self._all_words = set().union(*self._words.values())

    def mentioned_in(self, label: str) -> list[str]:
        own_words = set(words_of(label))
        if own_words.isdisjoint(self._all_words):  # as pandas' own numbers are, of which there may be very many
            return []
        return [name for name, words in self._words.items() if words <= own_words]
