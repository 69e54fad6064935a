"""Derivatives by finite differences, inside the box and in one batch."""

import numpy as np

from heco.solvers.auto.oracle import Oracle, Point

_FORWARD_STEP = 2.0**-26


def forward(oracle: Oracle, at: Point) -> np.ndarray:
    """A row for f and for each constraint, and a column for each free variable.

    A step into the undefined is taken the other way. What is undefined on both sides counts as flat.
    """
    x, lower, upper = at.x[oracle.free], oracle.lower[oracle.free], oracle.upper[oracle.free]
    width = upper - lower
    step = np.minimum(_FORWARD_STEP * np.maximum(np.abs(x), np.minimum(width, 1.0)), width / 2)
    moved = np.where(x + step <= upper, x + step, x - step)
    values = oracle.batch(_probes(oracle, at, moved))
    back = np.clip(2 * x - moved, lower, upper)
    if (lost := (np.isfinite(at.values) & ~np.isfinite(values)).any(axis=1) & (back != x)).any():
        values[lost], moved[lost] = oracle.batch(_probes(oracle, at, back)[lost]), back[lost]
    return _slopes(values, at.values, moved - x)


def central(oracle: Oracle, at: Point, share: float) -> np.ndarray:
    """The same from both sides, each `share` of the box away. Wide steps see through noise and ripples."""
    ahead, behind, reach = both_sides(oracle, at, share)
    return _slopes(ahead, behind, reach[0] + reach[1])


def both_sides(oracle: Oracle, at: Point, share: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The values a step ahead and a step behind in each free variable, and the two rows of the steps' lengths."""
    x, lower, upper = at.x[oracle.free], oracle.lower[oracle.free], oracle.upper[oracle.free]
    ahead, behind = np.minimum(x + share * (upper - lower), upper), np.maximum(x - share * (upper - lower), lower)
    probes = np.vstack((_probes(oracle, at, ahead), _probes(oracle, at, behind)))
    reach = np.array([ahead - x, x - behind])
    values, new = np.tile(at.values, (len(probes), 1)), reach.ravel() > 0
    values[new] = oracle.batch(probes[new])
    return values[: len(x)], values[len(x) :], reach


def _probes(oracle: Oracle, at: Point, moved: np.ndarray) -> np.ndarray:
    probes = at.x[np.newaxis].repeat(len(moved), axis=0)
    probes[np.arange(len(moved)), oracle.free] = moved
    return probes


def _slopes(ahead: np.ndarray, behind: np.ndarray, steps: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        slopes = (ahead - behind).T / steps
    slopes[~np.isfinite(slopes)] = 0.0
    return np.ascontiguousarray(slopes)
