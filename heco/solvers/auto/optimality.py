"""Whether a point is a local optimum, as far as its neighbourhood shows."""

import numpy as np
from scipy.optimize import nnls

from heco.solvers.auto import differences
from heco.solvers.auto.oracle import Oracle, Point

_STEP = 1e-5  # as a share of the box
_BALANCE = 1e-3


def is_stationary(oracle: Oracle, point: Point) -> bool:
    """The Karush-Kuhn-Tucker conditions, in the free variables and at any scale of the functions.

    The constraints and bounds within a step must balance the slope of f. What they leave over in a variable must be
    so small that f's curvature cancels it within a step.
    """
    if point.v > 0 or not len(oracle.free):
        return point.v == 0
    ahead, behind, reach = differences.both_sides(oracle, point, _STEP)
    if not (np.isfinite(ahead).all() and np.isfinite(behind).all() and reach.any(axis=0).all()):
        return False
    steps = reach / (_STEP * (oracle.upper - oracle.lower)[oracle.free])
    slopes, at_upper, at_lower = (ahead - behind).T / steps.sum(axis=0), steps[0] < 0.5, steps[1] < 0.5
    bend = np.where((steps > 0.999).all(axis=0), ahead[:, 0] + behind[:, 0] - 2 * point.f, 0.0)
    g, h = np.split(slopes[1:], [oracle.problem.inequalities])
    active = point.values[1 : 1 + len(g)] + np.abs(g).sum(axis=1) >= 0
    axes = np.eye(len(oracle.free))
    normals = np.vstack((g[active], h, -h, axes[at_upper], -axes[at_lower], np.zeros(len(axes))))
    normals /= np.maximum(np.abs(normals).max(axis=1, keepdims=True), 1e-300)
    try:
        left_over = slopes[0] + normals.T @ nnls(normals.T, -slopes[0], maxiter=30 * len(normals))[0]
    except RuntimeError:
        return False
    return bool((np.abs(left_over) <= _BALANCE * np.abs(slopes[0]).max() + np.maximum(bend, 0)).all())
