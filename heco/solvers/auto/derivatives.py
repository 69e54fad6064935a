"""Derivatives by finite differences, inside the box and in one batch, and the test for a local optimum."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from heco.solvers.auto.black_box import BlackBox, Point

_FORWARD_STEP = 2.0**-26
_TEST_STEP = 1e-5  # as a share of the box
_UNBALANCED_SHARE = 1e-3  # of the slope of f, which the test lets pass


class _Neighbours(NamedTuple):
    """For each free variable: the values a step ahead and a step behind, and the lengths of these steps."""

    ahead: np.ndarray
    behind: np.ndarray
    step_ahead: np.ndarray
    step_behind: np.ndarray


def forward(box: BlackBox, at: Point) -> np.ndarray:
    """A row for f and for each constraint, and a column for each free variable.

    A step to where a function is undefined is taken the other way. What is undefined on both sides counts as flat.
    """
    x = at.x[box.free]
    lower = box.lower[box.free]
    upper = box.upper[box.free]
    width = upper - lower
    size = np.maximum(np.abs(x), np.minimum(width, 1.0))
    step = np.minimum(_FORWARD_STEP * size, width / 2)
    moved = np.where(x + step <= upper, x + step, x - step)
    values = box.batch(_probes(box, at, moved))

    opposite = np.clip(2 * x - moved, lower, upper)
    became_undefined = np.isfinite(at.values) & ~np.isfinite(values)
    retried = became_undefined.any(axis=1) & (opposite != x)
    if retried.any():
        values[retried] = box.batch(_probes(box, at, opposite)[retried])
        moved[retried] = opposite[retried]
    return _slopes(values, at.values, moved - x)


def central(box: BlackBox, at: Point, share: float) -> np.ndarray:
    """The same from both sides, each `share` of the box away. Wide steps average over noise and ripples."""
    near = _neighbours(box, at, share)
    return _slopes(near.ahead, near.behind, near.step_ahead + near.step_behind)


def is_stationary(box: BlackBox, point: Point) -> bool:
    """The Karush-Kuhn-Tucker conditions, in the free variables and at any scale of the functions.

    The constraints and bounds within a step must balance the slope of f. What they leave over in a variable must be
    so small that f's curvature cancels it within a step.
    """
    if point.v > 0 or not len(box.free):
        return point.v == 0
    near = _neighbours(box, point, _TEST_STEP)
    is_defined = np.isfinite(near.ahead).all() and np.isfinite(near.behind).all()
    if not is_defined or not (near.step_ahead + near.step_behind).all():
        return False

    # From here on, lengths are in full steps.
    full_step = _TEST_STEP * (box.upper - box.lower)[box.free]
    ahead = near.step_ahead / full_step
    behind = near.step_behind / full_step
    slopes = (near.ahead - near.behind).T / (ahead + behind)
    second_difference = near.ahead[:, 0] + near.behind[:, 0] - 2 * point.f
    curvature = np.where((ahead > 0.999) & (behind > 0.999), second_difference, 0.0)

    g, h = np.split(slopes[1:], [box.problem.inequalities])
    active = point.values[1 : 1 + len(g)] + np.abs(g).sum(axis=1) >= 0
    axes = np.eye(len(box.free))
    at_upper = axes[ahead < 0.5]
    at_lower = -axes[behind < 0.5]
    normals = np.vstack((g[active], h, -h, at_upper, at_lower, np.zeros(len(axes))))
    normals /= np.maximum(np.abs(normals).max(axis=1, keepdims=True), 1e-300)
    try:
        multipliers, _ = nnls(normals.T, -slopes[0], maxiter=30 * len(normals))
    except RuntimeError:
        return False
    left_over = np.abs(slopes[0] + normals.T @ multipliers)
    allowed = _UNBALANCED_SHARE * np.abs(slopes[0]).max() + np.maximum(curvature, 0)
    return bool((left_over <= allowed).all())


def _neighbours(box: BlackBox, at: Point, share: float) -> _Neighbours:
    x = at.x[box.free]
    lower = box.lower[box.free]
    upper = box.upper[box.free]
    step = share * (upper - lower)
    ahead = np.minimum(x + step, upper)
    behind = np.maximum(x - step, lower)
    probes = np.vstack((_probes(box, at, ahead), _probes(box, at, behind)))
    has_moved = np.concatenate((ahead > x, behind < x))
    values = np.tile(at.values, (len(probes), 1))
    values[has_moved] = box.batch(probes[has_moved])
    return _Neighbours(values[: len(x)], values[len(x) :], ahead - x, x - behind)


def _probes(box: BlackBox, at: Point, moved: np.ndarray) -> np.ndarray:
    """For each free variable, the point with that one variable moved."""
    probes = at.x[np.newaxis].repeat(len(moved), axis=0)
    probes[np.arange(len(moved)), box.free] = moved
    return probes


def _slopes(ahead: np.ndarray, behind: np.ndarray, steps: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        slopes = (ahead - behind).T / steps
    slopes[~np.isfinite(slopes)] = 0.0
    return np.ascontiguousarray(slopes)
