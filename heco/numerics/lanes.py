"""Lanes: eight numbers that are worked on at once.

In Python they are a NumPy array of length 8. In compiled code they are one LLVM vector, which every processor runs at
its own width with the same result. Numba's loop vectoriser cannot do this job: it leaves rows of 10 to 100 numbers
mostly to its scalar remainder loop, and it may not reorder a sum.

Lanes have arithmetic and comparisons, mix with scalars, and take the functions below; those that work element by
element take plain scalars too. This file says what each function means, and `lanes_llvm` how it compiles.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

Lanes: TypeAlias = Any  # eight floats, eight booleans, or a scalar that stands for eight of itself
WIDTH = 8


def load(row: np.ndarray, start: int) -> Lanes:
    """Eight entries of a contiguous row that is padded to whole lanes. Compiled code does not check the bounds."""
    return row[start : start + WIDTH].copy()


def store(row: np.ndarray, start: int, lanes: Lanes) -> None:
    row[start : start + WIDTH] = lanes


def load_some(row: np.ndarray, start: int) -> Lanes:
    """As `load`, for a row of any length: the lanes past its end are 0."""
    return np.append(row[start : start + WIDTH], np.zeros(WIDTH))[:WIDTH]


def load_double(row: np.ndarray, start: int) -> Lanes:
    """As `load_some`, but sixteen. They mix only with scalars and each other, and `halves` splits them."""
    return np.append(load_some(row, start), load_some(row, start + WIDTH))


def halves(double: Lanes) -> tuple[Lanes, Lanes]:
    return double[:WIDTH], double[WIDTH:]


def spread(value: float) -> Lanes:
    """The same value in every lane."""
    return np.full(WIDTH, float(value))


def positions(start: int) -> Lanes:
    """start, start + 1, …, start + 7."""
    return np.arange(WIDTH) + float(start)


def where(condition: Lanes, if_true: Lanes, if_false: Lanes) -> Lanes:
    chosen: Lanes = np.where(condition, if_true, if_false)
    return chosen[()]  # a scalar for scalars


def minimum(a: Lanes, b: Lanes) -> Lanes:
    """The lesser; `b` when `a` is NaN."""
    return where(a < b, a, b)


def maximum(a: Lanes, b: Lanes) -> Lanes:
    """The greater; `b` when `a` is NaN."""
    return where(a > b, a, b)


def sqrt(x: Lanes) -> Lanes:
    return np.sqrt(x)


def floor(x: Lanes) -> Lanes:
    return np.floor(x)


def rint(x: Lanes) -> Lanes:
    return np.rint(x)


def power_of_two(n: Lanes) -> Lanes:
    """2ⁿ for whole n from −1022 to 1023."""
    return np.ldexp(1.0, np.nan_to_num(n).astype(np.int32))


def binary_exponent(x: Lanes) -> Lanes:
    """⌊log₂ x⌋ for a normal x > 0."""
    return np.frexp(x)[1] - 1.0


def first_true(condition: Lanes) -> int:
    """The first lane in which the condition holds, or 8."""
    return int(np.argmax(np.append(condition, True)))


def fold_sum(lanes: Lanes) -> float:
    return _fold(np.add, lanes)


def fold_product(lanes: Lanes) -> float:
    return _fold(np.multiply, lanes)


def fold_minimum(lanes: Lanes) -> float:
    return _fold(minimum, lanes)


def fold_maximum(lanes: Lanes) -> float:
    return _fold(maximum, lanes)


def _fold(combine: Callable[[Lanes, Lanes], Lanes], lanes: Lanes) -> float:
    """Combine the halves until one number is left: the fixed order that makes sums repeatable."""
    while len(lanes) > 1:
        lanes = combine(*np.split(lanes, 2))
    return lanes[0]
