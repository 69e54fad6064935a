"""A user's terms as a problem's formula, interpreted or compiled.

SciPy's constraints do not state their sizes, so the first point is evaluated before the solver starts. It is also the
solver's first point, and a formula answers it from memory, so that no call is made twice or goes uncounted.
"""

import pickle
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError
from numba.extending import is_jitted, register_jitable

from heco.bridges.python.returns import write_row
from heco.errors import InputError
from heco.optimize.calls import Caller, require_size
from heco.optimize.constraints import Layout, Term, linear
from heco.optimize.space import Space
from heco.problems.formulas import Evaluator, Formula, PythonFormula

_MATRIX = numba.float64[:, ::1]
_ROW = numba.float64[::1]


def interpreted(terms: Sequence[Term], call: Caller, space: Space, layout: Layout, first: np.ndarray | None) -> Formula:
    known = [] if first is None else [first]

    def fill(points: np.ndarray, values: np.ndarray) -> None:
        if known:
            values[0] = known.pop()
            points = points[1:]
            values = values[1:]
        if len(points):
            values[:] = values_of(terms, layout, call(space.rounded(points)))

    return PythonFormula(fill)


def values_of(terms: Sequence[Term], layout: Layout, matrices: list[np.ndarray]) -> np.ndarray:
    """A row of f, g and h for each point, from each term's results."""
    for term, size, matrix in zip(terms, layout.sizes, matrices, strict=True):
        require_size(term, size, matrix.shape[1])
    return layout.values(matrices)


def compiled(terms: Sequence[Term], space: Space, layout: Layout, first: np.ndarray | None) -> Formula | None:
    """None unless every function is `@njit` and Numba can take their `args` for constants."""
    if not all(is_jitted(term.function) or term.function is linear for term in terms):
        return None
    try:
        # As bytes they are the cache's key, so another seed compiles nothing and an edited array is noticed.
        named_args = [(term.name, term.args) for term in terms]
        constants = pickle.dumps((named_args, space.integers, space.least, space.most, layout))
        functions = tuple(term.function for term in terms)
        return _Compiled(_compile(functions, constants), first)
    except (NumbaError, NotImplementedError, pickle.PicklingError, TypeError, AttributeError):
        return None


@dataclass(frozen=True)
class _Compiled:
    function: Callable[..., None]
    first: np.ndarray | None

    def evaluator(self, dimension: int) -> AbstractContextManager[Evaluator]:
        # The last number says whether these values are still to be used.
        if self.first is None:
            known = np.zeros(1)
        else:
            known = np.append(self.first, 1.0)
        return nullcontext(Evaluator(self.function, dimension, known, np.zeros((1, dimension))))


@lru_cache(maxsize=16)
def _compile(functions: tuple[Callable[..., Any], ...], constants: bytes) -> Callable[..., None]:
    named_args, integers, least, most, layout = pickle.loads(constants)
    columns = layout.columns
    signs = layout.signs
    offsets = layout.offsets
    width = sum(layout.sizes)
    call_terms = _call_nothing
    start = 0
    for function, (name, args), size in zip(functions, named_args, layout.sizes, strict=True):
        call_terms = _then_call(call_terms, name, function, args, start, start + size)
        start += size

    @numba.njit((_MATRIX, _MATRIX, numba.int64, _ROW, _MATRIX))
    def evaluate(points: np.ndarray, values: np.ndarray, dimension: int, known: np.ndarray, scratch: Any) -> None:
        x = scratch[0]
        row = np.empty(width)
        remembered = int(known[-1])
        if remembered:
            write_row(values[0], known[:-1])
            known[-1] = 0
        for i in range(remembered, len(points)):
            write_row(x, points[i, :dimension])
            for k, j in enumerate(integers):
                x[j] = min(max(np.rint(x[j]), least[k]), most[k]) + 0.0
            call_terms(x, row)
            for k, j in enumerate(columns):
                values[i, k] = signs[k] * (row[j] - offsets[k])

    return evaluate


@register_jitable
def _call_nothing(x: np.ndarray, row: np.ndarray) -> None:
    pass


def _then_call(earlier: Any, name: str, function: Any, args: tuple[Any, ...], start: int, stop: int) -> Any:
    """Numba cannot loop over functions of different types, so each link of a chain calls the one before it."""
    complaint = f"{name} returned {stop - start} values at one point and another number at another"

    @numba.njit
    def call(x: np.ndarray, row: np.ndarray) -> None:
        earlier(x, row)
        if not write_row(row[start:stop], function(x.copy(), *args)):
            raise InputError(complaint)

    return call
