"""Checks the mask or the numbers by which some of a batch's answers are chosen."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamsketch.model.frames import first_index
from streamsketch.model.label_order import refuse_reordered_mask
from streamsketch.model.labels import check_index_of_flags


def checked_choice(given: Any, index: Any) -> NDArray[Any]:
    """The choice as a vector of flags or of numbers. Raises `IndexError` and `CostError`.

    `index` is the pandas index of the answers, or None. A mask with labels of its own has to agree with it.
    """
    choice = np.asarray(given)
    is_mask = choice.dtype.kind == "b"
    if choice.shape == (0,):
        choice = choice if is_mask else choice.astype(np.int64)
    elif isinstance(given, tuple) or choice.ndim != 1 or choice.dtype.kind not in "biu":
        raise IndexError("answers are chosen by a number, a slice, a name, or a list or vector of numbers or of flags")
    if is_mask:
        _check_labels_of_mask(given, index)
    return choice


def _check_labels_of_mask(mask: Any, index: Any) -> None:
    if index is not None:
        check_index_of_flags(mask, "the mask", index)
    elif (own_index := first_index(mask)) is not None:
        refuse_reordered_mask(own_index)
