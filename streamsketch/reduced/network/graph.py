"""Tells whether a standard form is a flow problem, and finds its graph."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from streamsketch.arrays import FloatArray, IntArray
from streamsketch.lp.standard_form import StandardForm, units_of


class Graph(NamedTuple):
    """Each row is a node, and each variable an arc. One more node, number m, is the root.

    Once the rows are multiplied by their signs, a variable has the entry 1 at its tail and -1 at its head. Where it
    lacks one of the two, that end is the root.
    """

    tail: IntArray
    head: IntArray
    row_sign: FloatArray


def graph_of(form: StandardForm) -> Graph | None:
    """None if the model is no flow problem in its own units, or if requests move its bounds."""
    start, row, value = form.matrix
    lengths = np.diff(start)
    if len(form.moving) or lengths.max() > 2:
        return None
    variable = np.repeat(np.arange(len(lengths)), lengths)
    units = units_of(form)
    entries_as_written = value * units[form.d + row] / units[variable]
    if (np.abs(entries_as_written) != 1).any():
        return None
    row_sign = _row_signs(form, start[:-1][lengths == 2])
    if row_sign is None:
        return None
    is_tail = value * row_sign[row] > 0
    tail, head = np.full((2, len(lengths)), form.m)
    tail[variable[is_tail]] = row[is_tail]
    head[variable[~is_tail]] = row[~is_tail]
    return Graph(tail, head, row_sign)


def _row_signs(form: StandardForm, pairs: IntArray) -> FloatArray | None:
    """Signs that make the two entries at each of these places differ, as the demands of a transport problem need.

    Each row has two copies, one for each sign, and a pair links the copies that go together. There are such signs
    unless the two copies of some row end up linked.
    """
    _, row, value = form.matrix
    first, second = row[pairs].astype(np.int64), row[pairs + 1].astype(np.int64)
    shift = np.where(value[pairs] * value[pairs + 1] > 0, form.m, 0)
    copies = 2 * form.m
    ends = np.r_[first, first + form.m], np.r_[second + shift, second + form.m - shift]
    links = sp.coo_array((np.ones(2 * len(pairs)), ends), shape=(copies, copies))
    _, component = connected_components(links, directed=False)
    as_written, negated = component[: form.m], component[form.m :]
    if (as_written == negated).any():
        return None
    return np.where(as_written < negated, 1.0, -1.0)
