import numba
import numpy as np
import pytest

from heco import InputError
from heco.problems import function_problem

KINDS = pytest.mark.parametrize("kind", [lambda function: function, numba.njit], ids=["python", "compiled"])


@KINDS
def test_constraints_may_be_numbers_or_any_sequence(kind):
    problem = function_problem(kind(lambda x: (x[0], (x[1], 3), x[0] - 5)), [(0, 9)] * 2, inequalities=2, equalities=1)
    assert [np.asarray(part).tolist() for part in problem.evaluate([1, 2])] == [1, [2, 3], [-4]]


@KINDS
def test_none_means_no_constraints_and_never_nan(kind):
    function = kind(lambda x: (x[0], None, None))
    assert [np.size(part) for part in function_problem(function, [(0, 1)]).evaluate([1])] == [1, 0, 0]
    with pytest.raises(InputError, match="must return"):
        function_problem(function, [(0, 1)], equalities=1).evaluate([1])


@KINDS
def test_a_result_of_the_wrong_shape_is_named(kind):
    problem = function_problem(kind(lambda x: (x[0], x, ())), [(0, 1)] * 2, inequalities=1, name="beam")
    with pytest.raises(InputError, match=r"beam must return \(f, g, h\) of shapes \(\), \(1,\) and \(0,\)"):
        problem.evaluate([0, 0])


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ([(0, 1), (2, 1)], r"bounds\[1\].*reversed"),
        ([(0, np.inf)], "infinite"),
        ([(np.nan, 1)], "NaN"),
        ([(None, 1)], "missing"),
        ([(-1e308, 1e308)], "wider"),
        ([0, 1], r"shape \(2,\)"),
        ([(0, 1), (0,)], "pair"),
    ],
)
def test_bad_bounds_are_named(bounds, message):
    with pytest.raises(InputError, match=message):
        function_problem(lambda x: (0, (), ()), bounds)
