from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from scipy import stats

from heco.numerics import random
from heco.numerics.jit import prepare


def draw(source, numbers, picks):
    for i in range(numbers.shape[1]):
        numbers[0, i], numbers[1, i] = random.uniform(source), random.normal(source)
        numbers[2, i], numbers[3, i] = random.cauchy(source), random.skewed_normal(source)
        picks[i, 0], picks[i, 1], picks[i, 2] = random.three_others(source, 5, 2)


@pytest.fixture(scope="module")
def draws():
    numbers, picks = np.zeros((4, 20_000)), np.zeros((20_000, 3), int)
    prepare(draw, random.seeded(1), numbers, picks)()
    return numbers, picks


def test_each_distribution_is_what_it_says(draws):
    uniform, normal, cauchy, skewed = draws[0]
    u = np.random.default_rng(1).random(20_000)
    for sample, expected in [
        (uniform, "uniform"),
        (normal, "norm"),
        (cauchy, "cauchy"),
        (skewed, np.sqrt(-2 * np.log(u)) * np.sin(2 * np.pi * u)),
    ]:
        assert stats.kstest(sample, expected).pvalue > 0.001
    assert np.abs(np.corrcoef(stats.rankdata(draws[0], axis=1)) - np.eye(4)).max() < 0.03


def test_three_others_are_every_ordered_triple_equally_often(draws):
    counts = Counter(map(tuple, draws[1].tolist()))
    assert set(counts) == set(permutations([0, 1, 3, 4], 3))
    assert stats.chisquare(list(counts.values())).pvalue > 0.001
