"""Calling a user's functions from Python: point by point, on several workers, or on a whole batch."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from heco.bridges.python.returns import as_array, as_number, as_row
from heco.errors import InputError
from heco.optimize.constraints import Term
from heco.optimize.workers import Mapper, Portable, mapped

Results = list[list[float]]  # at one point: the numbers that each term returned

DOMAIN_ERRORS = (ValueError, ArithmeticError)  # what `math.log(-1)`, `1 / 0` and a singular matrix raise


class Functions(NamedTuple):
    objective: Term
    constraints: Sequence[Term]
    tolerance: float
    guarded: bool  # some constraint has `keep_feasible`, so the constraints are called first
    excused: tuple[type[Exception], ...]  # at an infeasible point, these only make the objective undefined

    @property
    def terms(self) -> list[Term]:
        return [self.objective, *self.constraints]

    def fail(self, results: Sequence[Any], only_kept: bool = False) -> np.ndarray:
        """Whether any constraint fails, at one point or at each of a batch."""
        failures = []
        for term, result in zip(self.constraints, results, strict=True):
            failures.append(term.fails(result, self.tolerance, only_kept))
        return np.any(failures, axis=0)


def functions_of(terms: Sequence[Term], tolerance: float, forgiving: bool) -> Functions:
    """SciPy never calls an objective at an infeasible point, so one written for it may raise there."""
    guarded = any(term.kept.any() for term in terms)
    excused = DOMAIN_ERRORS if forgiving else ()
    return Functions(terms[0], terms[1:], tolerance, guarded, excused)


class Caller:
    """Gives each term's results as a matrix with a row for each point."""

    def __init__(
        self, functions: Functions, vectorized: bool, on_workers: Callable[[np.ndarray], Iterable[Results]] | None
    ) -> None:
        self.functions = functions
        self._vectorized = vectorized
        self._on_workers = on_workers
        self.is_plain = not (vectorized or on_workers or functions.guarded)
        self._points = np.zeros(0)
        self._done: list[Results] = []

    def __call__(self, points: np.ndarray) -> list[np.ndarray]:
        if self._vectorized and not self._on_workers:
            return _call_on_batch(self.functions, points)
        self._points = points
        self._done = []
        if self._on_workers:
            self._done.extend(self._on_workers(points))
        else:
            for x in points:  # not in a generator, which would swallow a user's StopIteration
                self._done.append(_call(self.functions, x))
        done = self._done
        self._done = []
        if len(done) != len(points):
            raise InputError(f"workers returned {len(done)} results for {len(points)} points")
        return self._by_term(done)

    def interrupted(self) -> tuple[np.ndarray, list[np.ndarray]] | None:
        """The points that were done, and their results, of a batch that an exception cut short."""
        if not self._done:
            return None
        return self._points[: len(self._done)], self._by_term(self._done)

    def _by_term(self, results: list[Results]) -> list[np.ndarray]:
        matrices = []
        for k, term in enumerate(self.functions.terms):
            rows = [at_point[k] for at_point in results]
            for row in rows:
                require_size(term, len(rows[0]), len(row))
            matrices.append(np.array(rows, dtype=float))
        return matrices


@contextmanager
def caller_of(functions: Functions, vectorized: bool, workers: int | Mapper) -> Iterator[Caller]:
    if workers == 1:
        yield Caller(functions, vectorized, None)
        return
    terms = []
    for term in functions.terms:
        terms.append(term._replace(function=Portable(term.function, term.args), args=()))
    portable = functions._replace(objective=terms[0], constraints=terms[1:])
    with mapped(partial(_call, portable), workers) as on_workers:
        yield Caller(functions, vectorized, on_workers)


def require_size(term: Term, expected: int, size: int) -> None:
    if size != expected:
        raise InputError(f"{term.name} returned {expected} values at one point and {size} at another")


def _call(functions: Functions, x: np.ndarray) -> Results:
    """All terms in a row at one point, so that functions which share a simulation need remember only the last."""
    objective = functions.objective
    rows = None  # of the constraints
    if functions.guarded:
        rows = _constraint_rows(functions, x)
        if functions.fail(rows, only_kept=True):
            return [[np.nan], *rows]
    try:
        result = objective.function(x.copy(), *objective.args)
    except functions.excused:
        rows = rows or _constraint_rows(functions, x)
        if not functions.fail(rows):
            raise
        result = np.nan
    f = as_number(objective.name, result)
    rows = rows or _constraint_rows(functions, x)
    return [[f], *rows]


def _constraint_rows(functions: Functions, x: np.ndarray) -> Results:
    rows = []
    for term in functions.constraints:
        result = term.function(x.copy(), *term.args)
        rows.append(as_row(term.name, result))
    return rows


def _call_on_batch(functions: Functions, points: np.ndarray) -> list[np.ndarray]:
    if not functions.guarded:
        objectives = _objective_column(functions.objective, points)
        return [objectives, *[_constraint_matrix(term, points) for term in functions.constraints]]
    matrices = [_constraint_matrix(term, points) for term in functions.constraints]
    objectives = np.full((len(points), 1), np.nan)
    allowed = ~functions.fail(matrices, only_kept=True)
    if allowed.any():
        objectives[allowed] = _objective_column(functions.objective, points[allowed])
    return [objectives, *matrices]


def _objective_column(term: Term, points: np.ndarray) -> np.ndarray:
    count = len(points)
    array = as_array(term.name, term.function(points.T.copy(), *term.args))
    if np.atleast_1d(array.squeeze()).shape != (count,):
        raise InputError(f"{term.name} must return shape ({count},) for x of {points.T.shape}, not {array.shape}")
    return array.reshape(count, 1)


def _constraint_matrix(term: Term, points: np.ndarray) -> np.ndarray:
    """A run's first batch is one point, so a transposed result is caught even where later ones would be square."""
    count = len(points)
    array = as_array(term.name, term.function(points.T.copy(), *term.args))
    has_columns = array.ndim in (1, 2) and array.shape[-1] == count
    is_for_one_point = count == 1 and array.ndim <= 1
    if not (has_columns or is_for_one_point):
        rows = "M" if array.size % count else array.size // count
        raise InputError(f"{term.name} must return shape ({rows}, {count}), a column a point, not {array.shape}")
    return array.reshape(-1, count).T
