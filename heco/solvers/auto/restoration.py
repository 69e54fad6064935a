"""Reaching the feasible set by damped Newton steps on the constraints alone (Levenberg and Marquardt)."""

from math import inf

import numpy as np

from heco.solvers.auto import derivatives
from heco.solvers.auto.black_box import BlackBox, Point

_MOST_MISSES = 8  # trials of one step, each with more damping
_MOST_SLOW_STEPS = 3


def restore(box: BlackBox, point: Point, steps: int) -> Point:
    """A feasible point near this one, or the nearest to feasible that so many steps find."""
    if not len(box.free):
        return point
    widths = (box.upper - box.lower)[box.free]
    damping = 1e-6
    slow_steps = 0
    for _ in range(steps):
        if not 0 < point.v < inf or slow_steps == _MOST_SLOW_STEPS:
            break
        slopes = derivatives.forward(box, point)[1:] * widths
        with np.errstate(all="ignore"):
            lengths = np.linalg.norm(slopes, axis=1)
        lengths[~(lengths > 1e-100)] = inf
        distance = _distance(box, point, lengths)
        if not 0 < distance < inf:
            break
        normals = slopes / lengths[:, np.newaxis]
        for _ in range(_MOST_MISSES):
            trial = box.point(_newton_step(box, point, normals, lengths, damping))
            left = _distance(box, trial, lengths)
            if left < distance:
                break
            damping = max(30 * damping, 1e-8)
        else:
            return point
        point = trial
        damping = max(damping / 30, 1e-14)
        slow_steps = slow_steps + 1 if left > 0.98 * distance else 0
    return point


def _excess(box: BlackBox, point: Point) -> np.ndarray:
    """By how much each constraint is beyond what it may be, with its sign."""
    tolerance = box.problem.tolerance
    g, h = np.split(point.values[1:], [box.problem.inequalities])
    allowed_h = np.clip(h, -tolerance, tolerance)
    return np.concatenate((np.maximum(g, 0), h - allowed_h))


def _distance(box: BlackBox, point: Point, lengths: np.ndarray) -> float:
    """To the feasible set, as estimated from the lengths of the constraints' gradients."""
    if point.v == inf:
        return inf
    with np.errstate(all="ignore"):
        return float(np.linalg.norm(_excess(box, point) / lengths))


def _newton_step(box: BlackBox, point: Point, normals: np.ndarray, lengths: np.ndarray, damping: float) -> np.ndarray:
    """Equalities and violated inequalities are active. So is any inequality or bound that the step would cross."""
    inequalities = box.problem.inequalities
    x = point.x[box.free]
    widths = (box.upper - box.lower)[box.free]
    least_step = (box.lower[box.free] - x) / widths
    greatest_step = (box.upper[box.free] - x) / widths

    excess = _excess(box, point) / lengths
    values = point.values[1:] / lengths
    overshoot = np.minimum(np.abs(excess).max(), 1e-7) + 1e-15  # to land inside, and not on the boundary
    wanted = -excess - np.sign(excess) * np.minimum(overshoot, np.abs(values))
    wanted[:inequalities] = -values[:inequalities] - overshoot

    active = excess != 0
    active[inequalities:] = True
    movable = np.ones(len(x), bool)
    step = np.zeros(len(x))
    for _ in range(6):
        matrix = normals[active][:, movable]
        gap = wanted[active] - normals[active][:, ~movable] @ step[~movable]
        damped = matrix @ matrix.T + damping * np.eye(len(matrix))
        step[movable] = matrix.T @ np.linalg.solve(damped, gap)
        inside = np.clip(step, least_step, greatest_step)
        crossed = ~active & (normals @ inside + values > 0)
        blocked = inside != step
        step = inside
        if not (crossed.any() or blocked.any()):
            break
        active |= crossed
        movable &= ~blocked
    moved = point.x.copy()
    moved[box.free] += np.nan_to_num(step) * widths
    return moved
