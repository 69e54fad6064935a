import re

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import heco

BOX = [(0, 1)] * 2


def never(x):
    raise AssertionError("bad input must be found before the first call")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": [(0, 1), (2, 1)]}, "bounds[1] = (2, 1) is reversed"),
        ({"bounds": Bounds([0, 0], [1, np.inf])}, "bounds[1] = (0, inf) is infinite"),
        ({"bounds": [(np.nan, 1)]}, "is NaN"),
        ({"bounds": [(0, None)]}, "is NaN or missing"),
        ({"bounds": (0, 1)}, "pair for each variable"),
        ({"bounds": None}, "bounds are needed"),
        ({"fun": 3}, "the objective needs a function"),
        ({"x0": [0, 2]}, "x0[1] = 2.0 is outside"),
        ({"x0": [0, 1.2], "integrality": True}, "x0[1] = 1.2 is outside"),
        ({"x0": [0]}, "x0 must have shape (2,), not (1,)"),
        ({"x0": "ab"}, "x0 must be numbers"),
        ({"integrality": [1, 0, 1]}, "integrality must be 2 of"),
        ({"integrality": [0, 2]}, "integrality must be 2 of"),
        ({"bounds": [(0.2, 0.8)], "integrality": [True]}, "holds no whole number"),
        ({"constraints": never}, "constraints[0] must be a NonlinearConstraint"),
        ({"constraints": [Bounds(0, 1), {"type": "le", "fun": never}]}, "constraints[1] needs the 'type'"),
        ({"constraints": {"type": "eq"}}, "constraints[0] needs a function"),
        ({"constraints": {"type": "eq", "fun": never, "arg": 1}}, "nearest valid choice is 'args'"),
        ({"constraints": NonlinearConstraint(never, 1, 0)}, "lb = 1 and ub = 0"),
        ({"constraints": NonlinearConstraint(never, np.nan, 0)}, "lb = nan"),
        ({"constraints": NonlinearConstraint(never, np.inf, np.inf)}, "lb = inf"),
        ({"constraints": NonlinearConstraint(never, [0, 0], [1, 1, 1])}, "rows of one length"),
        ({"constraints": NonlinearConstraint(never, 0, 1, keep_feasible=[[True]])}, "keep_feasible of shape (1, 1)"),
        ({"constraints": LinearConstraint([[1, 2, 3]], 0, 1)}, "A of shape (1, 2), not (1, 3)"),
        ({"constraints": LinearConstraint([[1, np.nan]], 0, 1)}, "NaN or an infinity in A"),
        ({"constraints": Bounds([0, 0, 0], 1)}, "limits of shape (3,)"),
        ({"algorithm": "heco"}, "nearest valid choice is 'heco_de'"),
        ({"parameters": {"lamda": 9}}, "nearest valid choice is 'lambda'"),
        ({"parameters": {"lambda": 2}}, "lambda=2 is out of range"),
        ({"parameters": 3}, "parameters must be a dict"),
        ({"updating": "later"}, "unknown updating"),
        ({"updating": "deferred", "parameters": {"updating": "immediate"}}, "but parameters has"),
        ({"updating": "immediate", "algorithm": "lshade44"}, "whole generations"),
        ({"max_evaluations": 0}, "max_evaluations=0 is out of range"),
        ({"tolerance": -1}, "tolerance=-1 is out of range"),
        ({"workers": 0}, "workers=0 is out of range"),
        ({"asynchronous": True, "workers": map}, "asynchronous needs"),
        ({"inequalities": -1}, "inequalities=-1 is out of range"),
        ({"journal": 3}, "journal must be a file's name"),
        ({"callback": 1}, "callback must be a function"),
        ({"seed": -1}, "seed must be"),
        ({"seed": 1, "rng": 1}, "not both"),
        ({"maxfev": 10}, "give max_evaluations"),
        ({"maxiter": -1}, "maxiter=-1 is out of range"),
        ({"popsize": 0}, "popsize=0 is out of range"),
        ({"tol": "small"}, "tol must be a number"),
        ({"strategy": "best"}, "none of SciPy's"),
        ({"init": "latinhyper"}, "nearest valid choice is 'latinhypercube'"),
        ({"init": [[0, 0, 0]]}, "of shape (S, 2)"),
        ({"lambda_": 10}, "parameters={'lambda'"),
        ({"vectorised": True}, "nearest valid choice is 'vectorized'"),
        ({"fun": heco.get_problem("cec2006/g06")}, "bounds goes with a function"),
        ({"fun": heco.get_problem("cec2006/g06"), "bounds": None, "workers": 2}, "workers goes with a function"),
    ],
)
def test_a_bad_argument_is_named_before_any_call(options, message):
    with pytest.raises(heco.InputError, match=re.escape(message)):
        heco.minimize(**{"fun": never, "bounds": BOX} | options)


def limit(function, lower=0):
    return {"constraints": NonlinearConstraint(function, lower, 1)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fun": lambda x: x}, "the objective must return one number, not shape (2,)"),
        ({"fun": lambda x: None}, "real numbers, not None"),
        ({"fun": lambda x: "1"}, "real numbers, not '1'"),
        ({"fun": lambda x: 1j}, "real numbers, not 1j"),
        (limit(lambda x: [x[0], None]), "constraints[0] must return real numbers"),
        (limit(lambda x: [x[0], x]), "constraints[0] must return real numbers"),
        (limit(lambda x: np.outer(x, x)), "shape (M,), not shape (2, 2)"),
        (limit(lambda x: x, [0, 0, 0]), "limits of shape (3,) but values of shape (2,)"),
        (limit(lambda x: x[x >= 0.5]), "values at one point and"),
        (limit(lambda x: x if x[0] == 0.5 else 0.0), "returned 2 values at one point and 1 at another"),
        ({"workers": lambda function, points: []}, "workers returned 0 results"),
        ({"vectorized": True, "fun": lambda x: x}, "shape (1,) for x of (2, 1), not (2, 1)"),
        ({"vectorized": True, "fun": np.sum}, "shape (19,) for x of (2, 19), not ()"),
        ({"vectorized": True} | limit(np.sum), "shape (M, 19), a column a point, not ()"),
        ({"vectorized": True} | limit(lambda x: x.T), "shape (2, 1), a column a point, not (1, 2)"),
        ({"vectorized": True} | limit(lambda x: x[:1].T), "shape (1, 19), a column a point, not (19, 1)"),
        ({"vectorized": True} | limit(lambda x: x[[0] * 19].T), "shape (19, 1), a column a point, not (1, 19)"),
    ],
)
def test_a_result_of_the_wrong_shape_is_named(options, message):
    usual = {"fun": lambda x: x[0], "x0": [0.5, 0.5], "seed": 1, "parameters": {"population": 20, "lambda": 19}}
    with pytest.raises(heco.InputError, match=re.escape(message)):
        heco.minimize(bounds=BOX, algorithm="heco_de", **usual | options)
