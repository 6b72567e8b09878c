"""Each vector operation against numpy."""

import numpy as np
import pytest
from numba import njit

from streamsketch.jit import lanes
from streamsketch.jit.lanes import LANES, load, store

A = np.array([3.0, -1, 0, 7, -np.inf, 2, 2.5, -4])
B = np.array([1.0, -1, 5, -2, 6, 2, 8, -0.5])


def bits_of(flags):
    return sum(1 << lane for lane in np.flatnonzero(flags))


@njit
def lane_by_lane(a, b, out):
    x, y = load(a, 0), load(b, 0)
    results = (x + y, x - y, x * y, x / y, 2 - y, lanes.fma(x, 3, y), lanes.magnitude(x), lanes.splat(7))
    for row, vector in enumerate((*results, lanes.larger(x, y), lanes.smaller(x, y), lanes.select(x > y, x, 9))):
        store(out, LANES * row, vector)


@njit
def compare(a, b):
    x, y = load(a, 0), load(b, 0)
    return x < y, x <= y, x > y, x >= y, x == y, x != y


@njit
def reduce(a):
    x = load(a, 0)
    return lanes.total(x), lanes.largest(x), lanes.smallest(x), lanes.first_lane(x > 0), lanes.count_lanes(x > 0)


@njit
def move_tile(source, rows, column, target):
    store(column, 0, lanes.load_strided(source, 2, source.shape[1], rows))
    lanes.store_tile(target, 1, target.shape[1], rows, lanes.load_tile(source, 3, source.shape[1], rows))


@njit
def fill_and_copy(filled, copied):
    lanes.fill(filled, 8, 17, 5.0)
    lanes.copy(copied, filled, 0, 9)


@njit
def copy_part(source, flags, at, target):
    lanes.store_part(target, at, lanes.load_part(source, at) + 1)
    return (
        lanes.total(lanes.load_part(source, at)),
        lanes.load_flags_part(flags, at),
        lanes.lanes_before(len(flags), at),
    )


@pytest.mark.parametrize("length", [1, 7, 8, 11])
def test_a_vector_without_padding_is_read_and_written_to_its_end_only(length):
    source, target = np.arange(1.0, 20), np.zeros(19)
    flags, inside = source % 3 > 0, slice(2, 2 + min(length, LANES))
    read = copy_part(source[: 2 + length], flags[: 2 + length], 2, target[: 2 + length])
    assert read == (source[inside].sum(), bits_of(flags[inside]), bits_of(source[inside]))
    assert (target[inside].tolist(), np.count_nonzero(target)) == ((source[inside] + 1).tolist(), min(length, LANES))


def test_arithmetic_works_lane_by_lane():
    out = np.zeros((11, LANES))
    lane_by_lane(A, B, out)
    plain = [A + B, A - B, A * B, A / B, 2 - B, 3 * A + B, abs(A), [7] * LANES]
    np.testing.assert_array_equal(out, [*plain, np.maximum(A, B), np.minimum(A, B), np.where(A > B, A, 9)])


def test_a_comparison_has_one_bit_a_lane_and_is_false_for_nan():
    a = np.where(np.arange(LANES) == 2, np.nan, A)
    assert compare(a, B) == tuple(map(bits_of, (a < B, a <= B, a > B, a >= B, a == B, (a < B) | (a > B))))


@pytest.mark.parametrize("shift", range(LANES))
def test_a_reduction_sees_every_lane(shift):
    a = np.roll(B, shift)
    assert reduce(a) == (a.sum(), a.max(), a.min(), np.argmax(a > 0), np.count_nonzero(a > 0))


@pytest.mark.parametrize("rows", range(1, LANES + 1))
def test_tiles_are_transposed_and_touch_only_their_rows(rows):
    source, column, target = np.arange(rows * 13.0).reshape(rows, 13), np.zeros(LANES), np.full((LANES, 10), -1.0)
    move_tile(source, rows, column, target)
    np.testing.assert_array_equal(column, np.r_[source[:, 2], [source[0, 2]] * (LANES - rows)])
    expected = np.full((LANES, 10), -1.0)
    expected[:rows, 1:9] = source[np.minimum(range(LANES), rows - 1), 3:11].T[:rows]
    np.testing.assert_array_equal(target, expected)


def test_loops_run_on_to_the_end_of_their_last_vector():
    filled, copied = np.ones(32), np.zeros(32)
    fill_and_copy(filled, copied)
    assert filled.tolist() == [1] * 8 + [5] * 16 + [1] * 8
    assert copied.tolist() == [1] * 8 + [5] * 8 + [0] * 16


@pytest.mark.parametrize(("length", "room"), [(1, 8), (8, 8), (9, 16), (1000, 1000)])
def test_aligned_arrays_are_whole_vectors_on_cache_lines(length, room):
    array = lanes.aligned_zeros(length)
    assert (len(array), array.ctypes.data % 64, array.any()) == (room, 0, False)
