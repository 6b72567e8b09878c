"""Tuples passed by address, and the records in them."""

import gc
import sys
from typing import NamedTuple

import numpy as np
import pytest
from numba import njit
from numba.core.errors import TypingError

from streamsketch import Model
from streamsketch.jit.boxes import Boxed, boxed, opened
from streamsketch.jit.structs import Struct
from streamsketch.lp.proof.entries import Case
from streamsketch.lp.proof.state import new_proof
from streamsketch.lp.standard_form import standard_form_of


class Tally(Struct):
    calls: int
    size: float  # also the name of an attribute of numpy's scalars


class Inner(NamedTuple):
    step: int
    values: np.ndarray


class Outer(NamedTuple):
    first: Inner
    second: Inner
    tally: Tally


@njit
def box_up(content):
    return Boxed(content)


@njit
def advance(box):
    outer = opened(box)
    for inner in outer.first, outer.second:
        inner.values[1] += inner.step
    outer.tally.calls += 1
    outer.tally.size += outer.second.values[1]
    return outer.first.values[1]


def new_outer():
    return Outer(Inner(2, np.zeros(3)), Inner(5, np.ones(2)), Tally.zeros())


def test_python_and_compiled_code_see_each_others_writes():
    outer = new_outer()
    box = box_up(outer)
    assert advance(box) == 2
    outer.first.values[1] = 10
    outer.tally.size += 0.5
    assert advance(box) == 12
    assert (outer.second.values.tolist(), outer.tally.calls, outer.tally.size) == ([1, 11], 2, 17.5)


def test_a_box_keeps_its_arrays_alive():
    outer = new_outer()
    box, tally = box_up(outer), outer.tally
    del outer
    gc.collect()
    litter = [np.full(3, 99.0) for _ in range(100)]
    assert (advance(box), tally.size, min(map(min, litter))) == (2, 6, 99)


def test_records_share_nothing():
    one, other = Tally.zeros(), Tally.zeros()
    one.calls = 3
    assert (one.calls, other.calls) == (3, 0)


def test_an_unknown_field_does_not_compile():
    with pytest.raises(TypingError, match="third"):
        njit(lambda box: opened(box).third)(box_up(new_outer()))


@pytest.mark.parametrize("function", ["_numba_unpickle", "_numba_box_"])
def test_ctrl_c_while_numba_makes_the_proxy_stays_ctrl_c(function):
    case = Case(form := standard_form_of(Model.from_arrays([1])), new_proof(form))
    boxed(case)

    def strike(frame, event, _):
        if frame.f_code.co_name == function:
            raise KeyboardInterrupt

    earlier = sys.gettrace()
    sys.settrace(strike)
    try:
        with pytest.raises(KeyboardInterrupt):
            boxed(case)
    finally:
        sys.settrace(earlier)
