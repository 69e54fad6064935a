"""COCO's bbob-constrained suite (Dufossé, Hansen, Brockhoff, Sampaio, Atamna and Auger), evaluated by COCO itself."""

import tempfile
from contextlib import AbstractContextManager, chdir
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from heco.errors import InputError
from heco.problems.formulas import Evaluator, PythonFormula
from heco.problems.problem import EVALUATIONS_PER_VARIABLE, Problem, digest_of
from heco.problems.suite import Suite

DIMENSIONS = (2, 3, 5, 10, 20, 40)
LAST_INSTANCE = 100_000  # COCO multiplies the number by 10,000 for a seed, and that must fit in 32 bits
_NAMES = tuple(f"f{number:02}" for number in range(1, 55))


@dataclass(frozen=True)
class CocoFormula:
    """It travels as numbers, since COCO's objects do not pickle."""

    key: tuple[int, int, int]  # the function, the dimension and the instance
    digest: str

    def evaluator(self, dimension: int) -> AbstractContextManager[Evaluator]:
        problem, digest = _opened(*self.key)
        if digest != self.digest:
            raise InputError(f"{problem.id} differs between two machines: install one coco-experiment version on all")

        def fill(points: np.ndarray, values: np.ndarray) -> None:
            for x, row in zip(points, values, strict=True):
                row[0], row[1:] = problem(x), problem.constraint(x)

        return PythonFormula(fill).evaluator(dimension)


@lru_cache(maxsize=64)
def _opened(function: int, dimension: int, instance: int) -> tuple[Any, str]:
    """COCO's problem, and a digest of its values at two points, which changes if a release of COCO changes it."""
    try:
        import cocoex
    except ImportError:
        raise InputError("the suite bbob_constrained needs COCO: pip install coco-experiment") from None
    suite = cocoex.Suite(
        "bbob-constrained", f"instances: {instance}", f"dimensions: {dimension} function_indices: {function}"
    )
    problem = suite.get_problem(0)
    probes = [[problem(x), *problem.constraint(x)] for x in (problem.initial_solution, np.linspace(-4, 3, dimension))]
    # Single precision, because the last bits depend on the platform's mathematical library.
    return problem, digest_of(function, dimension, instance, np.array(probes, dtype=np.float32))


def _optimum(problem: Any) -> float:
    """COCO tells where it is only by writing a file into the working folder."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        problem._best_parameter("print")
        best = np.loadtxt("._bbob_problem_best_parameter.txt")
    return round(float(problem(best)), 10)  # it is part of a run's identity, so it sheds its last bits too


def _build(name: str, dimension: int | None, instance: str) -> Problem:
    # COCO ends the whole process when it is asked for a problem that it does not have.
    if dimension is None or dimension not in DIMENSIONS:
        given = "" if dimension is None else f", not {dimension}"
        raise InputError(f"bbob_constrained/{name} needs one of the dimensions 2, 3, 5, 10, 20 and 40{given}")
    number = int(instance) if instance.isdecimal() else 1
    if not 1 <= number <= LAST_INSTANCE:
        raise InputError(f"the instances of bbob_constrained go from 1 to {LAST_INSTANCE:,}; there is no {number}")
    key = int(name[1:]), dimension, number
    problem, digest = _opened(*key)
    return Problem(
        name=name,
        suite="bbob_constrained",
        instance=str(number),
        formula=CocoFormula(key, digest),
        bounds=np.column_stack([problem.lower_bounds, problem.upper_bounds]),
        inequalities=problem.number_of_constraints,
        equalities=0,
        budget=EVALUATIONS_PER_VARIABLE * dimension,
        optimum=_optimum(problem),
        digest=digest,
        cost=7e-6 + 5e-8 * dimension * problem.number_of_constraints,
    )


SUITE = Suite(
    name="bbob_constrained",
    title="bbob-constrained",
    problems=_NAMES,
    default_problems=_NAMES,
    dimensions=DIMENSIONS,
    instances="numbered",
    build=_build,
)
