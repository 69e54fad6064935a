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
        pairs = zip(self.constraints, results, strict=True)
        return np.any([term.fails(each, self.tolerance, only_kept) for term, each in pairs], axis=0)


def functions_of(terms: Sequence[Term], tolerance: float, forgiving: bool) -> Functions:
    """SciPy never calls an objective at an infeasible point, so one written for it may raise there."""
    guarded = any(term.kept.any() for term in terms)
    return Functions(terms[0], terms[1:], tolerance, guarded, DOMAIN_ERRORS if forgiving else ())


class Caller:
    """Gives each term's results as a matrix with a row for each point."""

    def __init__(
        self, functions: Functions, vectorized: bool, spread: Callable[[np.ndarray], Iterable[Results]] | None
    ) -> None:
        self.functions, self._vectorized, self._spread = functions, vectorized, spread
        self.is_plain = not (vectorized or spread or functions.guarded)
        self._points, self._done = np.zeros(0), list[Results]()

    def __call__(self, points: np.ndarray) -> list[np.ndarray]:
        if self._vectorized and not self._spread:
            return _call_on_batch(self.functions, points)
        self._points, self._done = points, []
        if self._spread:
            self._done.extend(self._spread(points))
        else:
            for x in points:  # not in a generator, which would swallow a user's StopIteration
                self._done.append(_call(self.functions, x))
        done, self._done = self._done, []
        if len(done) != len(points):
            raise InputError(f"workers returned {len(done)} results for {len(points)} points")
        return self._by_term(done)

    def interrupted(self) -> tuple[np.ndarray, list[np.ndarray]] | None:
        """The points that were done, and their results, of a batch that an exception cut short."""
        return (self._points[: len(self._done)], self._by_term(self._done)) if self._done else None

    def _by_term(self, results: list[Results]) -> list[np.ndarray]:
        matrices = []
        for term, rows in zip(self.functions.terms, zip(*results, strict=True), strict=True):
            for size in set(map(len, rows)):
                require_size(term, len(rows[0]), size)
            matrices.append(np.array(rows, dtype=float))
        return matrices


@contextmanager
def caller_of(functions: Functions, vectorized: bool, workers: int | Mapper) -> Iterator[Caller]:
    if workers == 1:
        yield Caller(functions, vectorized, None)
        return
    objective, *rest = (term._replace(function=Portable(term.function, term.args), args=()) for term in functions.terms)
    with mapped(partial(_call, functions._replace(objective=objective, constraints=rest)), workers) as spread:
        yield Caller(functions, vectorized, spread)


def require_size(term: Term, expected: int, size: int) -> None:
    if size != expected:
        raise InputError(f"{term.name} returned {expected} values at one point and {size} at another")


def _call(functions: Functions, x: np.ndarray) -> Results:
    """All terms in a row at one point, so that functions which share a simulation need remember only the last."""
    objective, rows = functions.objective, _rows(functions, x) if functions.guarded else None
    if rows and functions.fail(rows, only_kept=True):
        return [[np.nan], *rows]
    try:
        result = objective.function(x.copy(), *objective.args)
    except functions.excused:
        if not functions.fail(rows := rows or _rows(functions, x)):
            raise
        result = np.nan
    return [[as_number(objective.name, result)], *(rows or _rows(functions, x))]


def _rows(functions: Functions, x: np.ndarray) -> Results:
    return [as_row(term.name, term.function(x.copy(), *term.args)) for term in functions.constraints]


def _call_on_batch(functions: Functions, points: np.ndarray) -> list[np.ndarray]:
    if not functions.guarded:
        return [_matrix(term, points, term is functions.objective) for term in functions.terms]
    matrices = [_matrix(term, points, False) for term in functions.constraints]
    objectives = np.full((len(points), 1), np.nan)
    if (allowed := ~functions.fail(matrices, only_kept=True)).any():
        objectives[allowed] = _matrix(functions.objective, points[allowed], True)
    return [objectives, *matrices]


def _matrix(term: Term, points: np.ndarray, is_objective: bool) -> np.ndarray:
    """A run's first batch is one point, so a transposed result is caught even where later ones would be square."""
    count, array = len(points), as_array(term.name, term.function(points.T.copy(), *term.args))
    if is_objective:
        if np.atleast_1d(array.squeeze()).shape != (count,):
            raise InputError(f"{term.name} must return shape ({count},) for x of {points.T.shape}, not {array.shape}")
    elif array.shape not in ((count,), (*array.shape[:1], count)) and (count > 1 or array.ndim > 1):
        rows = "M" if array.size % count else array.size // count
        raise InputError(f"{term.name} must return shape ({rows}, {count}), a column a point, not {array.shape}")
    return array.reshape(-1, count).T
