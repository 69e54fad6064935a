"""The helper and equivalent objective method as a general frame, in plain NumPy.

T. Xu, J. He and C. Shang, "Helper and Equivalent Objectives: An Efficient Approach for Constrained Optimisation",
Section III. It is for trying ideas; `heco.minimize` is the fast instance of it.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import count
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heco.errors import InputError

__all__ = ["death_penalty", "distance_to_best", "feasibility_rule", "heco", "objective", "soco", "violation"]

Evaluate = Callable[[np.ndarray], tuple[float, float]]  # a point -> its f and its violation v ≥ 0
Mutate = Callable[[np.ndarray, np.random.Generator], ArrayLike]  # the parents, a row each -> their children
Objective = Callable[[np.ndarray, np.ndarray], np.ndarray]  # f and v of a population -> a value for each point


def objective(f: np.ndarray, v: np.ndarray) -> np.ndarray:
    """f as a helper."""
    return f


def violation(f: np.ndarray, v: np.ndarray) -> np.ndarray:
    """v as a helper."""
    return v


def death_penalty(f: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Equation 8: f where feasible, and +∞ elsewhere."""
    return np.where(v == 0, f, np.inf)


def feasibility_rule(f: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Equation 10: f where feasible, and elsewhere v on top of the worst feasible f."""
    worst = max(f[v == 0], default=0.0)
    # A tiny v would vanish in the sum, and tie an infeasible point with a feasible one.
    penalised = np.maximum(v + worst, np.nextafter(worst, np.inf))
    return np.where(v == 0, f, penalised)


def distance_to_best(f: np.ndarray, v: np.ndarray, w1: float = 1.0, w2: float = 1.0) -> np.ndarray:
    """Equation 30: w1 |f − f*| + w2 v, where f* is that of the best point by the feasibility rule."""
    best_f = f[v == v.min()].min()
    return w1 * np.abs(f - best_f) + w2 * v


def soco(
    evaluate: Evaluate,
    start: ArrayLike,
    mutate: Mutate,
    *,
    equivalent: Objective = feasibility_rule,
    ties: int = 100,
    seed: Any = None,
) -> Iterator[np.ndarray]:
    """The single-objective method: `heco` with no helpers."""
    return heco(evaluate, start, mutate, equivalent=equivalent, helpers=(), weights=[[1.0]], ties=ties, seed=seed)


def heco(
    evaluate: Evaluate,
    start: ArrayLike,
    mutate: Mutate,
    *,
    equivalent: Objective = feasibility_rule,
    helpers: Sequence[Objective] = (objective,),
    weights: ArrayLike | Callable[[int], ArrayLike] | None = None,
    ties: int = 100,
    seed: Any = None,
) -> Iterator[np.ndarray]:
    """The populations P₀, P₁, … without end, each with a row for each point.

    Every subproblem keeps its best points among parents and children, so a population's size varies.

    Args:
        evaluate: `evaluate(x) -> (f, v)`, called once for each new point. Where either is not finite, the point is
            worse than every other.
        start: P₀, of shape (points, variables).
        mutate: `mutate(parents, rng) -> children`, any number of rows. Keeping them in a box is its job.
        equivalent, helpers: Functions `(f, v) -> values` of a whole population. Each is scaled to [0, 1] (equation 15).
        weights: A row (w_e, w_1, …, w_k) for each subproblem (equation 14), or a function from the generation t to such
            rows. By default each objective is one subproblem.
        ties: How many equally good points a subproblem keeps, the newest first. The paper keeps all, which on a
            plateau such as the death penalty's doubles the population in every generation.
        seed: Whatever `numpy.random.default_rng` takes.
    """
    if not isinstance(ties, Integral) or ties < 1:
        raise InputError(f"ties must be a whole number from 1, not {ties!r}")
    objectives = (equivalent, *helpers)
    rng = np.random.default_rng(seed)
    if weights is None:
        weights = np.eye(len(objectives))
    points = _distinct(_matrix("start", start))
    values = _evaluated(evaluate, points)
    for t in count():
        w = _checked_weights(weights(t) if callable(weights) else weights, len(objectives))
        yield points.copy()
        children = _matrix("the result of mutate", mutate(points.copy(), rng), points.shape[1])
        points = _distinct(np.concatenate((points, children)))
        new_points = points[len(values) :]
        values = np.concatenate((values, _evaluated(evaluate, new_points)))
        kept = _selected(values, objectives, w, ties)
        points = points[kept]
        values = values[kept]


def _checked_weights(weights: ArrayLike, objectives: int) -> np.ndarray:
    w = _matrix("weights", weights, objectives)
    in_range = (w >= 0) & (w < np.inf)
    if not in_range.all() or not w.any(axis=1).all():
        raise InputError(f"weights must be finite and at least 0, with one above 0 in each row, not {w.tolist()}")
    return w


def _selected(values: np.ndarray, objectives: Sequence[Objective], weights: np.ndarray, ties: int) -> np.ndarray:
    """The indices of the points that are best in some subproblem."""
    defined = np.flatnonzero(np.isfinite(values).all(axis=1))
    if not len(defined):
        return np.arange(len(values))[-ties:]
    f, v = values[defined].T
    rows = []
    for function in objectives:
        result = _matrix("an objective's result", [function(f, v)], len(f))
        rows.append(_scaled(result[0]))
    scaled = np.array(rows)
    kept = []
    for w in weights:
        used = w > 0  # a weight of 0 switches an objective off, even where it is infinite
        sums = (w[used, np.newaxis] * scaled[used]).sum(axis=0)
        best = defined[sums == sums.min()]
        kept.append(best[-ties:])
    return np.unique(np.concatenate(kept))


def _scaled(values: np.ndarray) -> np.ndarray:
    """Equation 15, which as printed subtracts the maximum. What is not finite becomes +∞."""
    finite = np.isfinite(values)
    if not finite.any():
        return np.full(len(values), np.inf)
    least = values[finite].min()
    span = values[finite].max() - least
    return np.where(finite, (values - least) / (span or 1.0), np.inf)


def _distinct(points: np.ndarray) -> np.ndarray:
    """Without repeats, and in the same order."""
    _, first_places = np.unique(points, axis=0, return_index=True)
    return points[np.sort(first_places)]


def _evaluated(evaluate: Evaluate, points: np.ndarray) -> np.ndarray:
    if not len(points):
        return np.zeros((0, 2))
    values = _matrix("the (f, v) of evaluate", [evaluate(x.copy()) for x in points], 2)
    if (values[:, 1] < 0).any():
        raise InputError(f"evaluate must return a violation of at least 0, not {np.nanmin(values[:, 1]):g}")
    return values


def _matrix(name: str, rows: Any, columns: int | None = None) -> np.ndarray:
    try:
        matrix = np.array(rows, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be rows of numbers, all of one length") from None
    if matrix.ndim != 2 or not matrix.size or columns not in (None, matrix.shape[1]):
        raise InputError(f"{name} must have shape (n, {columns or 'variables'}), not {matrix.shape}")
    return matrix
