"""Function objects of each kind. Those that use heco's own names have these in their ids."""

import functools

import numba
import numpy as np

import heco
from heco import InputError, Problem, get_problem, load_runs, minimize
from heco.solvers import ALGORITHMS, Algorithm, Outcome, function_algorithm, solve, warm_up
from heco.solvers.functions import Task

G06 = get_problem("cec2006/g06")
C01 = get_problem("cec2017/C01", 4, 1)
NAMES = [InputError, Problem, Task, get_problem, load_runs, minimize, heco.run_study, heco.analyze_study, heco.Results]
NAMES += [Algorithm, Outcome, function_algorithm, solve, warm_up]
KNOWN = sorted(ALGORITHMS)[:3]


def sample(task, batch=10):
    while True:
        task.evaluate(task.rng.uniform(*task.bounds.T, (batch, task.dimension)))


def naming(task):
    assert NAMES and KNOWN and heco.get_include()
    sample(task)


class Shrinking:
    def __init__(self, rate):
        self.rate = rate

    def __call__(self, task):
        x = task.rng.uniform(*task.bounds.T)
        while True:
            x = x + self.rate * (task.bounds.mean(axis=1) - x)
            task.evaluate(x)


@numba.njit
def compiled(x):
    return np.sum(x * x), np.array([0.5 - x[0]]), np.zeros(0)


STUDY = {
    "algorithms": {"Partial": functools.partial(sample, batch=5), "Naming": naming, "Object": Shrinking(0.1)},
    "suite": {
        "name": "objects",
        "problems": {
            "wrapped": {"function": lambda x: G06.evaluate(x), "bounds": G06.bounds},
            "shifted": {"function": lambda x: C01.evaluate(x), "bounds": C01.bounds},
            "compiled": {"function": compiled, "bounds": [[-1, 1], [-1, 1]]},
        },
    },
    "runs": 1,
    "max_evaluations": 100,
    "store": "store",
}
