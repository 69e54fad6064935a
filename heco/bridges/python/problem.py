"""A problem from a user's function."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted
from numpy.typing import ArrayLike

from heco.bridges.python.returns import as_number, as_row, write_row
from heco.errors import InputError
from heco.problems.formulas import Formula, JitFormula, PythonFormula
from heco.problems.problem import EVALUATIONS_PER_VARIABLE, TOLERANCE, Problem, checked_bounds, digest_of


def function_problem(
    function: Callable[[np.ndarray], Any],
    bounds: ArrayLike,
    *,
    inequalities: int = 0,
    equalities: int = 0,
    name: str = "problem",
    suite: str = "",
    tolerance: float = TOLERANCE,
    optimum: float | None = None,
    budget: int | None = None,
) -> Problem:
    """The problem of `function(x) -> (f, g, h)`, where g and h are sequences of the stated lengths.

    An `@njit` function is compiled together with the solver; any other is called from it.
    """
    box = checked_bounds(bounds)
    shapes = _Shapes(name, inequalities, equalities)
    return Problem(
        name=name,
        formula=_formula(function, shapes),
        bounds=box,
        inequalities=inequalities,
        equalities=equalities,
        budget=budget or EVALUATIONS_PER_VARIABLE * len(box),
        suite=suite,
        tolerance=tolerance,
        optimum=optimum,
        digest=digest_of(box, inequalities, equalities),
    )


def parts_of(result: Any) -> tuple[float, list[float], list[float]]:
    """f, g and h of what a problem's function returned. None is no constraints."""
    try:
        f, g, h = result
    except (TypeError, ValueError):
        raise InputError(f"its function must return (f, g, h), not {result!r:.80}") from None
    return as_number("f", f), _constraints("g", g), _constraints("h", h)


def _constraints(name: str, result: Any) -> list[float]:
    if result is None:
        return []
    return as_row(name, result)


@dataclass(frozen=True)
class _Shapes:
    name: str
    inequalities: int
    equalities: int

    def __str__(self) -> str:
        return f"{self.name} must return (f, g, h) of shapes (), ({self.inequalities},) and ({self.equalities},)"


@dataclass(frozen=True)
class _Interpreted:
    function: Callable[[np.ndarray], Any]
    shapes: _Shapes

    def __call__(self, points: np.ndarray, values: np.ndarray) -> None:
        for x, row in zip(points, values, strict=True):
            row[:] = self._flattened(self.function(x))

    def _flattened(self, result: Any) -> list[float]:
        try:
            f, g, h = parts_of(result)
        except InputError as error:
            raise InputError(f"{self.shapes}: {error}") from None
        if len(g) != self.shapes.inequalities or len(h) != self.shapes.equalities:
            raise InputError(f"{self.shapes}, not (), ({len(g)},) and ({len(h)},)")
        return [f, *g, *h]


def _formula(function: Callable[[np.ndarray], Any], shapes: _Shapes) -> Formula:
    if is_jitted(function):
        return _compiled(function, shapes)
    return PythonFormula(_Interpreted(function, shapes))


@lru_cache(maxsize=256)
def _compiled(function: Callable[[np.ndarray], Any], shapes: _Shapes) -> JitFormula:
    end = 1 + shapes.inequalities
    complaint = str(shapes)

    # Its code and its names are in the id of a function object that holds such a problem.
    @numba.njit
    def fill(x: np.ndarray, values: np.ndarray) -> None:
        f, g, h = function(x)
        if not (write_row(values[:1], f) and write_row(values[1:end], g) and write_row(values[end:], h)):
            raise InputError(complaint)

    return JitFormula(fill)
