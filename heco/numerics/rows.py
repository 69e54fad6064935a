"""Rows of numbers, worked through eight at a time: storage, sums in a fixed order, and matrix products."""

import ctypes
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from heco.numerics import lanes
from heco.numerics.jit import kernel, named_after
from heco.numerics.lanes import WIDTH, Lanes, load, load_some, positions, spread, store, where

Reduction = Callable[..., float]


@kernel
def padded(length: int) -> int:
    """The next whole number of lanes."""
    return (length + WIDTH - 1) // WIDTH * WIDTH


def aligned_zeros(*shape: int) -> np.ndarray:
    """Zeros whose rows are padded to whole lanes, and start on a cache line."""
    shape = (*shape[:-1], padded(shape[-1]))
    buffer = np.zeros(math.prod(shape) + WIDTH)
    address = ctypes.addressof(ctypes.c_char.from_buffer(buffer.data))  # several times as quick as `buffer.ctypes`
    return np.ndarray(shape, float, buffer, -address % (WIDTH * buffer.itemsize))


def aligned_copy(row: np.ndarray) -> np.ndarray:
    copy = aligned_zeros(len(row))
    copy[: len(row)] = row
    return copy


@kernel
def copy_row(target: np.ndarray, source: np.ndarray) -> None:
    for j in range(0, len(target), WIDTH):
        store(target, j, load(source, j))


def _reduction(combine: Any, fold: Any, neutral: float) -> Callable[[Callable[..., Lanes]], Reduction]:
    """A decorator that turns a term, a function of one or two entries, into its reduction over one or two rows."""

    def decorate(term: Callable[..., Lanes]) -> Reduction:
        kernel(term)

        def over_row(row: np.ndarray) -> float:
            total = spread(neutral)
            for j in range(0, len(row), WIDTH):
                total = combine(total, where(positions(j) < len(row), term(load_some(row, j)), neutral))
            return fold(total)

        def over_rows(row: np.ndarray, other: np.ndarray) -> float:
            total = spread(neutral)
            for j in range(0, len(row), WIDTH):
                total = combine(
                    total, where(positions(j) < len(row), term(load_some(row, j), load_some(other, j)), neutral)
                )
            return fold(total)

        over: Reduction = over_row if term.__code__.co_argcount == 1 else over_rows
        return kernel(named_after(term)(over))

    return decorate


summed = _reduction(operator.add, lanes.fold_sum, 0.0)
multiplied = _reduction(operator.mul, lanes.fold_product, 1.0)
maximised = _reduction(lanes.maximum, lanes.fold_maximum, -math.inf)


@summed
def total(z: Lanes) -> Lanes:
    return z


@summed
def squares(z: Lanes) -> Lanes:
    return z * z


@multiplied
def product(z: Lanes) -> Lanes:
    return z


def tile(matrix: np.ndarray) -> np.ndarray:
    """A square matrix in the order in which `multiply` reads it: eight rows at a time, column by column."""
    size = len(matrix)
    tall = np.zeros((padded(size), size))
    tall[:size] = matrix
    return tall.reshape(-1, WIDTH, size).transpose(0, 2, 1).ravel()


@kernel
def multiply(product: np.ndarray, tiles: np.ndarray, vector: np.ndarray) -> None:
    """product = matrix × vector, for an even size. Unlike BLAS, it adds in one order on every processor."""
    size = len(vector)
    for row in range(0, size, WIDTH):
        even, odd = spread(0.0), spread(0.0)
        block = tiles[row * size :]
        for pair in range(size // 2):
            even += load(block, 2 * pair * WIDTH) * vector[2 * pair]
            odd += load(block, (2 * pair + 1) * WIDTH) * vector[2 * pair + 1]
        store(product, row, even + odd)
