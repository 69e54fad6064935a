"""How a formula becomes an entry of the suite, and what several families share."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from heco import datasets
from heco.numerics.jit import Function, kernel
from heco.numerics.lanes import floor
from heco.problems.formulas import Bounds, returning


class Definition(NamedTuple):
    bounds: Bounds
    evaluate: Callable[..., None]
    data: Callable[[], Sequence[np.ndarray]] = tuple  # rows of numbers, which the evaluator gets end to end
    scratch: tuple[int, int] | None = None  # the rows and columns that it works in


DEFINITIONS: dict[str, Definition] = {}


def problem(bounds: Bounds) -> Callable[[Function], Function]:
    """Register a formula, which takes x and returns f, then the g, then the h."""

    def register(formula: Function) -> Function:
        DEFINITIONS[formula.__name__.upper()] = Definition(bounds, returning(formula, len(bounds)))
        return formula

    return register


def read(name: str) -> np.ndarray:
    """One of the organisers' tables."""
    return _parsed(datasets.cec2020_rw_folder() / f"Function{name}.txt")


_parsed = cache(np.loadtxt)


@kernel
def whole(x: float) -> float:
    """The nearest whole number, with halves away from zero as in MATLAB."""
    below = floor(abs(x))
    size = below + 1 if abs(x) - below >= 0.5 else below
    return math.copysign(size, x)


@kernel
def look_up(table: np.ndarray, x: float) -> float:
    """Entry `whole(x)`, counted from 1. Outside the box there may be none."""
    number = whole(x)
    return table[int(number) - 1] if 1 <= number <= len(table) else math.nan
