"""Structural bias, after Kononova, Corne, De Wilde, Shneer and Caraffini (2015).

If f is a fresh uniform number at each call, no point is better than another, so an algorithm that prefers no part of
the box ends at uniformly distributed points.
"""

from typing import NamedTuple

import numpy as np

from heco.analysis.significance import ALPHA, holm

NONE_FOUND = "none found"
SURE = 0.001  # the level at which a direction is named
AT_THE_EDGE = 0.9  # a distance from the centre, where the edge is at 1


class Bias(NamedTuple):
    verdict: str  # "centre", "edges", "other" or "none found"
    p_coordinates: float  # the least over the coordinates, after Holm's correction
    p_distance: float
    distance: float  # the mean from the centre, which is 0.5 without a bias


def structural_bias(points: np.ndarray, alpha: float = ALPHA) -> Bias:
    """`points` has a row for each run's best point in [0, 1]^D.

    Kolmogorov and Smirnov's test compares each coordinate, and the distances of all from the centre, with the uniform
    distribution. Each of the two gets half of `alpha`.
    """
    from scipy import stats  # slow to import

    distances = 2 * np.abs(points - 0.5).ravel()
    by_coordinate = np.array([stats.kstest(column, "uniform").pvalue for column in points.T])
    p_coordinates = float(holm(by_coordinate).min())
    p_distance = float(stats.kstest(distances, "uniform").pvalue)
    if min(p_coordinates, p_distance) > alpha / 2:
        verdict = NONE_FOUND
    elif p_distance > alpha / 2:
        verdict = "other"
    else:
        verdict = _direction(points, distances, alpha)
    return Bias(verdict, p_coordinates, p_distance, float(distances.mean()))


def _direction(points: np.ndarray, distances: np.ndarray, alpha: float) -> str:
    """A cluster around 0.3 is nearer to the centre than uniform points are, and yet is not drawn to it."""
    from scipy import stats

    runs, dimension = points.shape
    above = (points > 0.5).sum(axis=0)
    below = (points < 0.5).sum(axis=0)
    fewer = np.minimum(above, below)
    sign_tests = 2 * stats.binom.cdf(fewer, above + below, 0.5)
    p_lopsided = dimension * sign_tests.min()
    if p_lopsided < SURE and np.median(distances) < AT_THE_EDGE:
        return "other"
    standard_error = np.sqrt(1 / 12 / (runs * dimension))
    z = (distances.mean() - 0.5) / standard_error
    if 2 * stats.norm.sf(abs(z)) > alpha:
        return "other"
    return "centre" if z < 0 else "edges"
