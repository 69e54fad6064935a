"""`auto`: the global search of HECO-DE(FR) between local searches by SLSQP. docs/auto.md describes the design.

This package is plain Python. It must define no kernel, because the cache of compiled code does not watch it.
"""

from collections.abc import Callable, Sequence

from heco.problems import Problem
from heco.solvers.algorithm import Algorithm, Parameters
from heco.solvers.auto.evolution import resolve
from heco.solvers.auto.steering import Findings, Gain, Stages
from heco.solvers.run import Run

__all__ = ["AUTO", "Findings", "Gain", "Stages", "auto"]


def auto(
    integers: Sequence[int] = (),
    *,
    stages: Stages = Stages.BOTH,
    least_gain: Gain | None = None,
    findings: Findings | None = None,
) -> Algorithm:
    """The algorithm, told what a `Problem` does not say.

    Args:
        integers: The indices of the variables that the problem rounds to whole numbers.
        stages: Which of its searches to use.
        least_gain: With it the run ends when a round of search gains less, and the budget is only a cap.
        findings: Where to leave what an `Outcome` has no field for.
    """

    def prepare(problem: Problem, run: Run, parameters: Parameters) -> Callable[[], None]:
        from heco.solvers.auto.schedule import Schedule  # it loads scipy.optimize

        return Schedule(problem, run, parameters, integers, findings or Findings()).prepared(stages, least_gain)

    return Algorithm(name="auto", label="Auto", revision=102, resolve=resolve, prepare=prepare, cost=10)


AUTO = auto()
