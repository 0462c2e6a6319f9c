"""Each function on lanes, compiled, against its definition in NumPy."""

import numba
import numpy as np
import pytest

from islgym.support import lanes
from islgym.support.lanes import LANES, read, spread, spread_single, spread_whole, write


def floats(numbers, out):
    a, b, c = read(numbers, (0, 1)), read(numbers, (1, 1)), read(numbers, (2, 1))
    results = (
        a + b, a - b, a * b, a / b, lanes.multiply_add(a, b, c), lanes.least(a, b), lanes.most(a, b),
        lanes.if_less(a, b, c, b), lanes.if_equal(a, b, c, b),
    )  # fmt: skip
    for row, result in enumerate(results):
        write(out, (row, 2), result)
    return lanes.total(c), lanes.below(a, b), lanes.below(a, a)


def mixed(wholes, doubles, singles):
    given = read(wholes, (0, 0))
    write(doubles, (0, 0), lanes.if_equal(given, spread_whole(-3), spread(0.1), spread(2)))
    write(singles, (0, 0), lanes.if_less(given, spread_whole(np.uint32(2)), spread_single(0.1), spread_single(2)))
    write(wholes, (0, 0), lanes.if_less(read(doubles, (0, 0)), spread(1), spread_whole(99), given))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_lanes_of_floats(kind):
    numbers = np.random.default_rng(0).integers(-40, 40, (3, LANES + 1)).astype(kind) / 4  # so that sums are exact
    numbers[:2, 1:7] = [[np.nan, 1, np.inf, np.inf, 2, 0], [1, np.nan, np.inf, 1, 2, 0]]
    expected, found = np.zeros((2, 9, LANES + 3), kind)
    mask = sum(2**lane for lane in range(LANES) if numbers[0, lane + 1] < numbers[1, lane + 1])
    assert numba.njit(floats)(numbers, found) == floats(numbers, expected) == (numbers[2, 1:].sum(), mask, 0)
    np.testing.assert_array_equal(found, expected)


def test_lanes_of_one_kind_choose_among_those_of_another():
    expected, found = (
        [np.arange(-8, 8, dtype=np.int32)[None], np.zeros((1, LANES)), np.zeros((1, LANES), np.float32)]
        for _ in range(2)
    )
    mixed(*expected)
    numba.njit(mixed)(*found)
    np.testing.assert_equal(found, expected)
    assert found[0][0, 5] == 99


@pytest.mark.parametrize("mask", [1, 6, 2**15, 2**47 + 2**20 + 2**19])
def test_the_bits_of_a_mask(mask):
    bits = f"{mask:b}"[::-1]
    assert numba.njit(lambda m: (lanes.ones(m), lanes.lowest(m)))(mask) == (bits.count("1"), bits.index("1"))


def test_a_table_begins_on_a_cache_line():
    tables = [lanes.table(rows, LANES, np.float64) for rows in range(1, 9)]
    assert [(each.shape, each.ctypes.data % 64) for each in tables] == [((rows, LANES), 0) for rows in range(1, 9)]
