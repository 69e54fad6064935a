"""The objective and SciPy's kinds of constraint in one form, and how their results become f, g and h."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import issparse

from heco.errors import InputError, unknown

_DICT_KEYS = ("type", "fun", "args", "jac")
_DICT_UPPER_LIMITS = {"ineq": np.inf, "eq": 0.0}


class Term(NamedTuple):
    """`function(x, *args)`, whose results must lie within the limits: one (lower, upper) row, or a row for each."""

    name: str
    function: Callable[..., Any]
    args: tuple[Any, ...]
    limits: np.ndarray
    kept: np.ndarray  # for each row of limits, whether it has `keep_feasible`

    def fails(self, results: Any, tolerance: float, only_kept: bool = False) -> np.ndarray:
        """For the results at one point, or for each row of a matrix of them."""
        results = np.asarray(results)
        lower, upper = _limits_for(self, results.shape[-1]).T
        with np.errstate(invalid="ignore"):
            is_near = abs(results - upper) <= tolerance
            is_between = (lower <= results) & (results <= upper)
        failing = ~np.where(lower == upper, is_near, is_between)
        if only_kept:
            failing &= self.kept
        return failing.any(axis=-1)


class Layout(NamedTuple):
    """With the results of all terms in one row, (f, g…, h…) is `signs * (row[columns] - offsets)`."""

    sizes: tuple[int, ...]
    inequalities: int
    equalities: int
    columns: np.ndarray
    signs: np.ndarray
    offsets: np.ndarray

    def values(self, matrices: list[np.ndarray]) -> np.ndarray:
        """A row of (f, g…, h…) for each point, from each term's matrix of results."""
        rows = np.concatenate(matrices, axis=1)
        return self.signs * (rows[:, self.columns] - self.offsets)

    def by_constraint(self, excess: np.ndarray) -> list[np.ndarray]:
        """The excesses of g and h, as an array for each of the user's constraints."""
        row = np.zeros(sum(self.sizes))
        np.add.at(row, self.columns[1:], excess)
        ends = np.cumsum(self.sizes)
        return np.split(row, ends[:-1])[1:]


@register_jitable
def linear(x: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return matrix @ x


def terms_of(fun: Any, args: Any, constraints: Any, dimension: int) -> list[Term]:
    """The objective, then each constraint."""
    if constraints is None:
        constraints = ()
    elif isinstance(constraints, Mapping) or not isinstance(constraints, Iterable):
        constraints = (constraints,)
    terms = [_term("the objective", fun, args, -np.inf, np.inf)]
    for k, constraint in enumerate(constraints):
        terms.append(_constraint(f"constraints[{k}]", constraint, dimension))
    return terms


def layout_of(terms: Sequence[Term], sizes: tuple[int, ...]) -> Layout:
    limits = [_limits_for(term, size) for term, size in zip(terms, sizes, strict=True)]
    lower, upper = np.concatenate(limits).T
    equal = np.flatnonzero(lower == upper)
    above = np.flatnonzero(np.isfinite(lower) & (lower != upper))  # results that must lie above a limit
    below = np.flatnonzero(np.isfinite(upper) & (lower != upper))
    return Layout(
        sizes=sizes,
        inequalities=len(above) + len(below),
        equalities=len(equal),
        columns=np.concatenate(([0], above, below, equal)),
        signs=np.repeat([1.0, -1.0, 1.0], [1, len(above), len(below) + len(equal)]),
        offsets=np.concatenate(([0.0], lower[above], upper[below], upper[equal])),
    )


def _limits_for(term: Term, size: int) -> np.ndarray:
    if len(term.limits) not in (1, size):
        raise InputError(f"{term.name} has limits of shape ({len(term.limits)},) but values of shape ({size},)")
    return np.broadcast_to(term.limits, (size, 2))


def _constraint(name: str, constraint: Any, dimension: int) -> Term:
    if isinstance(constraint, Mapping):
        return _from_dict(name, constraint)
    if not isinstance(constraint, NonlinearConstraint | LinearConstraint | Bounds):
        kinds = "a NonlinearConstraint, a LinearConstraint, Bounds or a dict with 'type' and 'fun'"
        raise InputError(f"{name} must be {kinds}, not {type(constraint).__name__}")
    if isinstance(constraint, NonlinearConstraint):
        return _term(name, constraint.fun, (), constraint.lb, constraint.ub, constraint.keep_feasible)
    matrix: Any = np.eye(dimension) if isinstance(constraint, Bounds) else constraint.A
    if issparse(matrix):
        matrix = matrix.toarray()
    matrix = np.array(matrix, dtype=float, order="C")
    if matrix.shape[1] != dimension:
        shape = (len(matrix), dimension)
        raise InputError(f"{name} needs A of shape {shape}, not {matrix.shape}")
    if not np.isfinite(matrix).all():
        raise InputError(f"{name} has a NaN or an infinity in A")
    term = _term(name, linear, (matrix,), constraint.lb, constraint.ub, constraint.keep_feasible)
    _limits_for(term, len(matrix))
    return term


def _from_dict(name: str, constraint: Mapping[str, Any]) -> Term:
    for key in constraint:
        if key not in _DICT_KEYS:
            raise unknown(f"key of {name}", key, _DICT_KEYS)
    kind = str(constraint.get("type")).lower()
    if kind not in _DICT_UPPER_LIMITS:
        raise InputError(f"{name} needs the 'type' 'ineq' (fun ≥ 0) or 'eq', not {constraint.get('type')!r}")
    return _term(name, constraint.get("fun"), constraint.get("args"), 0.0, _DICT_UPPER_LIMITS[kind])


def _term(name: str, function: Any, args: Any, lower: Any, upper: Any, keep_feasible: Any = False) -> Term:
    if not callable(function):
        raise InputError(f"{name} needs a function, not {function!r:.60}")
    if not isinstance(args, tuple | list):
        args = () if args is None else (args,)
    limits = _limits(name, lower, upper)
    kept = np.array(keep_feasible, dtype=bool, ndmin=1)
    lengths_agree = len(kept) == len(limits) or 1 in (len(kept), len(limits))
    if kept.ndim > 1 or not lengths_agree:
        raise InputError(f"{name} has limits of shape ({len(limits)},) but keep_feasible of shape {kept.shape}")
    if len(limits) == 1:
        limits = np.broadcast_to(limits, (len(kept), 2))
    is_inequality = limits[:, 0] < limits[:, 1]  # as in SciPy, an equality is never kept
    return Term(name, function, tuple(args), limits, kept & is_inequality)


def _limits(name: str, lower: Any, upper: Any) -> np.ndarray:
    try:
        sides = np.broadcast_arrays(np.atleast_1d(lower), upper)
        limits = np.array(sides, dtype=float).T
    except (TypeError, ValueError):
        limits = np.zeros(0)
    if limits.ndim != 2:
        raise InputError(f"{name} needs lb and ub as numbers or rows of one length, not {lower!r:.30}, {upper!r:.30}")
    for low, high in limits:
        if not low <= high or low == np.inf or high == -np.inf:
            raise InputError(f"{name} has lb = {low:g} and ub = {high:g}, between which lies no number")
    return limits
