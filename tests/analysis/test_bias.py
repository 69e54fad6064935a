import numpy as np
import pytest

from heco.analysis.bias import structural_bias

SHAPE = (100, 5)
BIASED = {
    "triangular": (lambda random: random.triangular(0, 0.5, 1, SHAPE), "centre"),
    "all at the centre": (lambda random: np.full(SHAPE, 0.5), "centre"),
    "clipped": (lambda random: random.uniform(-0.15, 1.15, SHAPE).clip(0, 1), "edges"),
    "a corner": (lambda random: random.uniform(0, 0.01, SHAPE), "edges"),
    "a cluster off the centre": (lambda random: random.normal(0.35, 0.05, SHAPE), "other"),
    "the lower half": (lambda random: random.uniform(0, 0.5, SHAPE), "other"),
    "two bands": (lambda random: random.choice([0.25, 0.75], SHAPE) + random.normal(0, 0.02, SHAPE), "other"),
}


@pytest.mark.parametrize(("draw", "verdict"), BIASED.values(), ids=BIASED)
def test_a_bias_is_found_and_named(draw, verdict):
    assert structural_bias(draw(np.random.default_rng(0))).verdict == verdict


@pytest.mark.parametrize(("trials", "alpha"), [(100, 0.2), pytest.param(4000, 0.05, marks=pytest.mark.slow)])
def test_uniform_points_are_called_biased_in_no_more_than_alpha_of_the_trials(trials, alpha):
    """Within two standard errors of the count."""
    samples = np.random.default_rng(0).random((trials, *SHAPE))
    alarms = sum(structural_bias(points, alpha).verdict != "none found" for points in samples)
    assert 0 < alarms <= alpha * trials + 2 * (alpha * trials) ** 0.5
