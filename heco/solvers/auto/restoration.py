"""Reaching the feasible set by damped Newton steps on the constraints alone (Levenberg and Marquardt)."""

from math import inf

import numpy as np

from heco.solvers.auto import differences
from heco.solvers.auto.oracle import Oracle, Point

_MISSES = 8


def restore(oracle: Oracle, point: Point, steps: int) -> Point:
    """A feasible point near this one, or the nearest to feasible that so many steps find."""
    damping, slow = 1e-6, 0
    for _ in range(steps if len(oracle.free) else 0):
        if not 0 < point.v < inf or slow == 3:
            break
        slopes = differences.forward(oracle, point)[1:] * (oracle.upper - oracle.lower)[oracle.free]
        with np.errstate(all="ignore"):
            lengths = np.linalg.norm(slopes, axis=1)
        lengths[~(lengths > 1e-100)] = inf
        distance = _distance(oracle, point, lengths)
        if not 0 < distance < inf:
            break
        for _ in range(_MISSES):
            trial = oracle.point(_stepped(oracle, point, slopes / lengths[:, np.newaxis], lengths, damping))
            left = _distance(oracle, trial, lengths)
            if left < distance:
                point, damping, slow = trial, max(damping / 30, 1e-14), slow + 1 if left > 0.98 * distance else 0
                break
            damping = max(30 * damping, 1e-8)
        else:
            break
    return point


def _excess(oracle: Oracle, point: Point) -> np.ndarray:
    """By how much each constraint is beyond what it may be, with its sign."""
    g, h = np.split(point.values[1:], [oracle.problem.inequalities])
    return np.concatenate((np.maximum(g, 0), h - np.clip(h, -oracle.problem.tolerance, oracle.problem.tolerance)))


def _distance(oracle: Oracle, point: Point, lengths: np.ndarray) -> float:
    with np.errstate(all="ignore"):
        return float(np.linalg.norm(_excess(oracle, point) / lengths)) if point.v < inf else inf


def _stepped(oracle: Oracle, point: Point, normals: np.ndarray, lengths: np.ndarray, damping: float) -> np.ndarray:
    """Equalities and violated inequalities are held. So is any inequality or bound that the step would cross."""
    free, count = oracle.free, oracle.problem.inequalities
    x, lower, upper = point.x[free], oracle.lower[free], oracle.upper[free]
    excess, values = _excess(oracle, point) / lengths, point.values[1:] / lengths
    overshoot = np.minimum(np.abs(excess).max(), 1e-7) + 1e-15  # to land inside, and not on the boundary
    wanted = -excess - np.sign(excess) * np.minimum(overshoot, np.abs(values))
    wanted[:count] = -values[:count] - overshoot
    held, loose, step = excess != 0, np.ones(len(free), bool), np.zeros(len(free))
    held[count:] = True
    for _ in range(6):
        matrix = normals[held][:, loose]
        gap = wanted[held] - normals[held][:, ~loose] @ step[~loose]
        step[loose] = matrix.T @ np.linalg.solve(matrix @ matrix.T + damping * np.eye(len(matrix)), gap)
        inside = np.clip(step, (lower - x) / (upper - lower), (upper - x) / (upper - lower))
        crossed, blocked, step = ~held & (normals @ inside + values > 0), inside != step, inside
        if not (crossed.any() or blocked.any()):
            break
        held, loose = held | crossed, loose & ~blocked
    moved = point.x.copy()
    moved[free] += np.nan_to_num(step) * (upper - lower)
    return moved
