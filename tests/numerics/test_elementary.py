import numpy as np
import pytest

from heco.numerics import elementary
from heco.numerics.jit import compiled_like, kernel
from heco.numerics.lanes import WIDTH, load, store

RNG = np.random.default_rng(0)
SIZE = 40_000


def spread_up_to(limit):
    """As many numbers in each decade, of both signs."""
    return RNG.choice([-1, 1], SIZE) * np.exp(RNG.uniform(np.log(1e-12), np.log(limit), SIZE))


def ulps(ours, exact):
    return np.max(np.abs(ours - exact) / np.spacing(np.abs(exact)))


# C28 cubes z, which stays below 3 · 100 · √100 at 100D. The multiples of π/2 are the hardest arguments to reduce.
ANGLES = np.concatenate([spread_up_to(1e11), np.pi / 2 * np.rint(spread_up_to(1e10)), RNG.uniform(-7, 7, SIZE)])


@pytest.mark.parametrize("name", ["sin", "cos"])
def test_sine_and_cosine_are_within_a_few_ulp_as_far_as_any_problem_reaches(name):
    assert ulps(getattr(elementary, name)(ANGLES), getattr(np, name)(ANGLES)) <= 4


def test_functions_of_turns_are_within_a_few_ulp():
    x = np.concatenate([spread_up_to(1e6), RNG.uniform(-1, 1, SIZE)])
    whole = np.rint(x)  # taken off exactly, or NumPy's argument would be the less accurate of the two
    assert ulps(elementary.sin_pi(x), (-1) ** whole * np.sin(np.pi * (x - whole))) <= 4
    assert np.abs(elementary.cos_2pi(x) - np.cos(2 * np.pi * (x - whole))).max() <= 6 * np.spacing(1.0)


def test_arcsine_is_within_a_few_ulp():
    x = np.concatenate([spread_up_to(1), 1 - abs(spread_up_to(1)), [-1, 1]])
    assert ulps(elementary.asin(x), np.arcsin(x)) <= 8


def test_cosine_is_one_around_whole_turns_so_rastrigin_has_its_zero():
    assert (elementary.cos_2pi(spread_up_to(1e-9)) == 1).all()


def test_exponential_and_logarithm_are_within_a_few_ulp_over_all_floats():
    x = np.concatenate([RNG.uniform(-745, 709, SIZE), spread_up_to(1)])
    assert ulps(elementary.exp(x), np.exp(x)) <= 2
    assert ulps(elementary.log(np.exp(x)), np.log(np.exp(x))) <= 3


@pytest.mark.parametrize("name", ["exp", "log"])
def test_special_values_are_as_in_numpy(name):
    x = np.array([0.0, -1e4, 1e4, np.inf, -np.inf, np.nan, 5e-324, 1.7e308])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(getattr(elementary, name)(x), getattr(np, name)(x), rtol=1e-15)


@kernel
def all_functions(x):
    return elementary.sin(x), elementary.cos(x), elementary.sin_pi(x), elementary.exp(x), elementary.log(abs(x))


def in_lanes_and_in_scalars(x, in_lanes, in_scalars):
    for j in range(0, len(x), WIDTH):
        for k, lanes in enumerate(all_functions(load(x, j))):
            store(in_lanes[k], j, lanes)
    for j in range(len(x)):
        for k, value in enumerate(all_functions(x[j])):
            in_scalars[k, j] = value


def test_compiled_lanes_and_scalars_have_the_bits_of_the_numpy_code():
    x = np.concatenate([ANGLES[::100], [0.0, np.inf, -np.inf, np.nan, 5e-324, 1e308, 709.7, -745.0]])
    in_lanes, in_scalars = np.zeros((2, 5, len(x)))
    compiled_like(in_lanes_and_in_scalars, x, in_lanes, in_scalars)(x, in_lanes, in_scalars)
    with np.errstate(all="ignore"):
        expected = np.array(all_functions(x))
    np.testing.assert_array_equal(in_lanes, expected)
    np.testing.assert_array_equal(in_scalars, expected)
