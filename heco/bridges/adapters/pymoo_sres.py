"""pymoo's evolution strategy with stochastic ranking (Runarsson and Yao, 2000), restarted when it has converged."""

from functools import partial
from typing import Any

import numpy as np
from distinct_points import DistinctPoints

from heco.errors import InputError
from heco.solvers.functions import Task

try:
    from pymoo.algorithms.soo.nonconvex.sres import SRES
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination
except ModuleNotFoundError:
    raise InputError("the algorithm pymoo_sres needs the package pymoo: pip install pymoo") from None

_UNDEFINED = 1e300  # worse than any value, and sums of it stay finite


class _Problem(Problem):
    def __init__(self, task: Task, points: DistinctPoints) -> None:
        lower, upper = task.bounds.T
        super().__init__(n_var=task.dimension, n_obj=1, n_ieq_constr=points.constraints, xl=lower, xu=upper)
        self._points = points

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
        values = self._points.values(x)
        values[~np.isfinite(values).all(axis=1)] = _UNDEFINED
        out["F"], out["G"] = values[:, 0], values[:, 1:]


def search(task: Task, n_offsprings: int = 200, rule: float = 1 / 7, gamma: float = 0.85, PF: float = 0.45) -> None:
    points = DistinctPoints(task)
    for _ in points.restarts():
        strategy = SRES(n_offsprings=n_offsprings, rule=rule, gamma=gamma, PF=PF)
        strategy.setup(_Problem(task, points), termination=NoTermination(), seed=int(task.rng.integers(2**31)))
        # SRES does not pass its generator on to its ranking, which would then be seeded by the system.
        strategy.survival.do = partial(strategy.survival.do, random_state=strategy.random_state)
        strategy.next()
        before = np.inf
        while before - task.remaining > n_offsprings / 2:  # else most offspring are points that it has seen
            before = task.remaining
            strategy.next()
