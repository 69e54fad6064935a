"""`auto`: the global search of HECO-DE(FR) between local searches by SLSQP. docs/auto.md describes the design.

This package is plain Python. It must define no kernel, because the cache of compiled code does not watch it.
"""

from dataclasses import replace
from functools import partial

from heco.problems import Problem
from heco.solvers.algorithm import Algorithm, Parameters, Search
from heco.solvers.auto.evolution import resolve
from heco.solvers.auto.memory import Memory
from heco.solvers.auto.steering import Gain, Steering
from heco.solvers.run import Run

__all__ = ["AUTO", "Gain", "Memory", "Steering", "steered"]


def _prepare(problem: Problem, run: Run, parameters: Parameters, steering: Steering | None = None) -> Search:
    from heco.solvers.auto.schedule import Schedule  # it loads scipy.optimize

    schedule = Schedule(problem, run, parameters, steering or Steering())
    return Search(schedule.go, schedule.population)


def steered(steering: Steering) -> Algorithm:
    """The algorithm, for one run that is told what a `Problem` does not say."""
    return replace(AUTO, prepare=partial(_prepare, steering=steering))


AUTO = Algorithm(name="auto", label="Auto", revision=1, resolve=resolve, prepare=_prepare, cost=10)
