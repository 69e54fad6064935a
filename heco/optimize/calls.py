"""Calling a user's functions from Python: point by point, on several workers, or on a whole batch."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from heco.bridges.python.returns import as_array, as_number, as_row
from heco.errors import InputError
from heco.optimize.constraints import Term
from heco.optimize.workers import Mapper, Pool, Portable, count_of

Results = list[list[float]]  # at one point: the numbers that each term returned

DOMAIN_ERRORS = (ValueError, ArithmeticError)  # what `math.log(-1)`, `1 / 0` and a singular matrix raise


class Functions(NamedTuple):
    objective: Term
    constraints: Sequence[Term]
    tolerance: float
    guarded: bool  # some constraint has `keep_feasible`, so the constraints are called first
    excused: tuple[type[Exception], ...]  # at an infeasible point, these only make the objective undefined
    sizes: tuple[int, int] | None  # of g and h, if the objective returns f, g and h together

    @property
    def terms(self) -> list[Term]:
        """One for each row of results at a point."""
        if self.sizes is None:
            return [self.objective, *self.constraints]
        g = self.objective._replace(name="g", limits=np.array([[-np.inf, 0.0]]))
        h = self.objective._replace(name="h", limits=np.zeros((1, 2)))
        return [self.objective, g, h, *self.constraints]

    @property
    def known_sizes(self) -> tuple[int, ...] | None:
        """Of all terms, if no call is needed to learn them."""
        return None if self.constraints else (1, *(self.sizes or ()))

    def fail(self, results: Sequence[Any], only_kept: bool = False) -> np.ndarray:
        """Whether any constraint fails, at one point or at each of a batch."""
        failures = []
        for term, result in zip(self.constraints, results, strict=True):
            failures.append(term.fails(result, self.tolerance, only_kept))
        return np.any(failures, axis=0)


def functions_of(terms: Sequence[Term], sizes: tuple[int, int] | None, tolerance: float, forgiving: bool) -> Functions:
    """SciPy never calls an objective at an infeasible point, so one written for it may raise there."""
    guarded = any(term.kept.any() for term in terms)
    excused = DOMAIN_ERRORS if forgiving else ()
    return Functions(terms[0], terms[1:], tolerance, guarded, excused, sizes)


class Caller:
    """Gives each term's results as a matrix with a row for each point."""

    def __init__(
        self,
        functions: Functions,
        vectorized: bool = False,
        on_workers: Callable[[np.ndarray], Iterable[Results]] | None = None,
        pool: Pool | None = None,
    ) -> None:
        self.functions = functions
        self.pool = pool  # if the workers are heco's own
        self.is_plain = not (vectorized or on_workers or functions.guarded or functions.sizes)
        self._vectorized = vectorized
        self._on_workers = on_workers
        self._points = np.zeros(0)
        self._done: list[Results] = []

    def __call__(self, points: np.ndarray) -> list[np.ndarray]:
        if self._vectorized:
            return _call_on_batch(self.functions, points)
        self._points = points
        self._done = []
        self._call_each(points, lambda x, results: self._done.append(results))
        done = self._done
        self._done = []
        return self.by_term(done)

    def in_parts(self, points: np.ndarray, take: Callable[[np.ndarray, list[np.ndarray]], None]) -> None:
        """Give `take` the points and their matrices as soon as they are done."""
        if self._vectorized:
            take(points, self(points))
        else:
            self._call_each(points, lambda x, results: take(x[np.newaxis], self.by_term([results])))

    def _call_each(self, points: np.ndarray, take: Callable[[np.ndarray, Results], None]) -> None:
        """Not a generator, which would swallow a user's StopIteration."""
        if self._on_workers is None:
            for x in points:
                take(x, _call(self.functions, x))
            return
        count = 0
        for results in self._on_workers(points):
            if count < len(points):
                take(points[count], results)
            count += 1
        if count != len(points):
            raise InputError(f"workers returned {count} results for {len(points)} points")

    def interrupted(self) -> tuple[np.ndarray, list[np.ndarray]] | None:
        """The points that were done, and their results, of a batch that an exception cut short."""
        if not self._done:
            return None
        return self._points[: len(self._done)], self.by_term(self._done)

    def by_term(self, results: list[Results]) -> list[np.ndarray]:
        matrices = []
        for k, term in enumerate(self.functions.terms):
            rows = [at_point[k] for at_point in results]
            for row in rows:
                require_size(term, len(rows[0]), len(row))
            matrices.append(np.array(rows, dtype=float))
        return matrices


@contextmanager
def caller_of(functions: Functions, vectorized: bool, workers: int | Mapper, seed: list[int]) -> Iterator[Caller]:
    if workers == 1:
        yield Caller(functions, vectorized)
    elif callable(workers):
        objective = _portable(functions.objective)
        constraints = [_portable(term) for term in functions.constraints]
        at_point = partial(_call, functions._replace(objective=objective, constraints=constraints))
        yield Caller(functions, on_workers=lambda points: workers(at_point, list(points)))
    else:
        with Pool(partial(_call, functions), count_of(workers), seed) as pool:
            yield Caller(functions, on_workers=pool.map, pool=pool)


def _portable(term: Term) -> Term:
    return term._replace(function=Portable(term.function, term.args), args=())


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
            return [*_undefined(functions), *rows]
    try:
        result = objective.function(x.copy(), *objective.args)
    except functions.excused:
        rows = rows or _constraint_rows(functions, x)
        if not functions.fail(rows):
            raise
        return [*_undefined(functions), *rows]
    own_rows = _objective_rows(functions, result)
    rows = rows or _constraint_rows(functions, x)
    return [*own_rows, *rows]


def _undefined(functions: Functions) -> Results:
    """What stands for the objective's results where it was not called, or was excused."""
    sizes = (1, *(functions.sizes or ()))
    return [[np.nan] * size for size in sizes]


def _objective_rows(functions: Functions, result: Any) -> Results:
    if functions.sizes is None:
        return [[as_number(functions.objective.name, result)]]
    f, g, h = _three_parts(result)
    rows = [[as_number("f", f)], as_row("g", g), as_row("h", h)]
    _require_stated_sizes(functions, len(rows[1]), len(rows[2]))
    return rows


def _three_parts(result: Any) -> tuple[Any, Any, Any]:
    try:
        f, g, h = result
    except (TypeError, ValueError):
        raise InputError(f"with inequalities or equalities, fun must return (f, g, h), not {result!r:.60}") from None
    if g is None:
        g = ()
    if h is None:
        h = ()
    return f, g, h


def _require_stated_sizes(functions: Functions, inequalities: int, equalities: int) -> None:
    if (inequalities, equalities) != functions.sizes:
        raise InputError(
            f"fun must return g and h of the lengths {functions.sizes}, as inequalities and equalities say, "
            f"not ({inequalities}, {equalities})"
        )


def _constraint_rows(functions: Functions, x: np.ndarray) -> Results:
    rows = []
    for term in functions.constraints:
        result = term.function(x.copy(), *term.args)
        rows.append(as_row(term.name, result))
    return rows


def _call_on_batch(functions: Functions, points: np.ndarray) -> list[np.ndarray]:
    if not functions.guarded:
        own_matrices = _objective_matrices(functions, points)
        return [*own_matrices, *_constraint_matrices(functions, points)]
    matrices = _constraint_matrices(functions, points)
    own_matrices = [np.tile(row, (len(points), 1)) for row in _undefined(functions)]
    allowed = ~functions.fail(matrices, only_kept=True)
    if allowed.any():
        for k, matrix in enumerate(_objective_matrices(functions, points[allowed])):
            own_matrices[k][allowed] = matrix
    return [*own_matrices, *matrices]


def _objective_matrices(functions: Functions, points: np.ndarray) -> list[np.ndarray]:
    objective = functions.objective
    result = objective.function(points.T.copy(), *objective.args)
    if functions.sizes is None:
        return [_column(objective.name, result, points)]
    f, g, h = _three_parts(result)
    count = len(points)
    matrices = [_column("f", f, points), _matrix("g", g, count), _matrix("h", h, count)]
    _require_stated_sizes(functions, matrices[1].shape[1], matrices[2].shape[1])
    return matrices


def _constraint_matrices(functions: Functions, points: np.ndarray) -> list[np.ndarray]:
    matrices = []
    for term in functions.constraints:
        result = term.function(points.T.copy(), *term.args)
        matrices.append(_matrix(term.name, result, len(points)))
    return matrices


def _column(name: str, result: Any, points: np.ndarray) -> np.ndarray:
    count = len(points)
    array = as_array(name, result)
    if np.atleast_1d(array.squeeze()).shape != (count,):
        raise InputError(f"{name} must return shape ({count},) for x of {points.T.shape}, not {array.shape}")
    return array.reshape(count, 1)


def _matrix(name: str, result: Any, count: int) -> np.ndarray:
    """A run's first batch is one point, so a transposed result is caught even where later ones would be square."""
    array = as_array(name, result)
    if not array.size:
        return np.zeros((count, 0))
    has_columns = array.ndim in (1, 2) and array.shape[-1] == count
    is_for_one_point = count == 1 and array.ndim <= 1
    if not (has_columns or is_for_one_point):
        rows = "M" if array.size % count else array.size // count
        raise InputError(f"{name} must return shape ({rows}, {count}), a column a point, not {array.shape}")
    return array.reshape(-1, count).T
