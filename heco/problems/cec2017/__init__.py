"""The CEC 2017 constrained suite."""

import math
import warnings

import numpy as np

from heco import datasets
from heco.errors import InputError
from heco.numerics.rows import aligned_copy, tile
from heco.problems.cec2017 import definitions, instances
from heco.problems.cec2017.instances import OFFICIAL_DIMENSIONS
from heco.problems.formulas import SuiteFormula
from heco.problems.problem import EVALUATIONS_PER_VARIABLE, Problem, digest_of
from heco.problems.suite import Limits, Outline, Published, Suite
from heco.support.machine import require_memory

_POPULATION_PER_VARIABLE = 12


def _build(name: str, dimension: int | None, instance: str) -> Problem:
    if dimension is None:
        raise InputError(f"cec2017/{name} needs a dimension, such as 10, 30, 50 or 100")
    instance = _available_instance(dimension) if instance == "auto" else instance
    _check_dimension(dimension, instance)
    definition, number = definitions.DEFINITIONS[name], int(name[1:])
    if instance == "official":
        shift, matrices = instances.official(number, dimension, definition.matrices)
    else:
        shift, matrices = instances.generated(int(instance), number, dimension, definition.matrices)
    data = np.concatenate([aligned_copy(shift), *map(tile, matrices)])
    return Problem(
        name=name,
        suite="cec2017",
        instance=instance,
        formula=SuiteFormula(definitions.__name__, name, data),
        bounds=np.tile([-float(definition.box), float(definition.box)], (dimension, 1)),
        inequalities=definition.inequalities,
        equalities=definition.equalities,
        budget=EVALUATIONS_PER_VARIABLE * dimension,
        settings={"population": _POPULATION_PER_VARIABLE * dimension, "lambda": 20, "gamma": 0.1},
        digest=digest_of(definitions.REVISION, number, shift, *matrices),
    )


def _available_instance(dimension: int) -> str:
    reason = f"the official CEC 2017 data has no dimension {dimension}"
    if dimension in OFFICIAL_DIMENSIONS:
        try:
            datasets.cec2017_folder()
            return "official"
        except datasets.Unavailable as error:
            reason = str(error)
    _check_dimension(dimension, "1")
    warnings.warn(f"using generated instance 1: {reason}", stacklevel=4)
    return "1"


def _check_dimension(dimension: int, instance: str) -> None:
    if instance == "official" and dimension not in OFFICIAL_DIMENSIONS:
        nearest = min(OFFICIAL_DIMENSIONS, key=lambda official: abs(official - dimension))
        raise InputError(
            f"the official instance has no dimension {dimension}; the nearest is {nearest}, or use instance=1"
        )
    if dimension < 4 or dimension % 2:
        nearest = max(4, dimension + 1)
        raise InputError(f"dimension {dimension} must be even and at least 4; the nearest valid choice is {nearest}")
    require_memory(_POPULATION_PER_VARIABLE * dimension**2, f"dimension {dimension}")


def _outlines() -> tuple[Outline, ...]:
    outlines = []
    for name, definition in sorted(definitions.DEFINITIONS.items()):
        for dimension in OFFICIAL_DIMENSIONS:
            budget = EVALUATIONS_PER_VARIABLE * dimension
            outline = Outline("cec2017", name, dimension, definition.inequalities, definition.equalities, budget, None)
            outlines.append(outline)
    return tuple(outlines)


def _least_objective(problem: Outline) -> float:
    if problem.name in ("C17", "C19", "C26", "C28"):
        return math.inf
    below_zero = {
        "C07": -55 * problem.dimension,  # z sin z, within the box and its shift
        "C08": -0.01,  # the equalities hold the first coordinate within √1e-4 of 0
        "C09": -20,
        "C10": -0.01,
        "C11": -0.01 * problem.dimension**1.5,  # not all coordinates are negative, and none is 0.01 √D from another
    }
    return below_zero.get(problem.name, 0)  # the others are sums of squares, or the like


def _fixed_violation(problem: Outline) -> float:
    """The first constraint of C19 and C28 cannot be met, and hardly varies."""
    if problem.name in ("C19", "C28"):
        return 5 * (problem.dimension - 1) * math.exp(5)
    return math.nan


_NAMES = tuple(sorted(definitions.DEFINITIONS))
SUITE = Suite(
    name="cec2017",
    title="CEC 2017",
    problems=_NAMES,
    default_problems=_NAMES,
    dimensions=OFFICIAL_DIMENSIONS,
    instances="generated",
    build=_build,
    outlines=_outlines(),
    published=Published(
        title="the published rivals",
        credit="The rivals' competition results, as transcribed for Xu, He and Shang, "
        "“Helper and Equivalent Objectives: An Efficient Approach for Constrained Optimisation”.",
        file=datasets.published_rivals,
        caveats={
            ("C19", "C28"): "CAL-SHADE's published violation on C19 and C28 is a third below the least that any "
            "point has."
        },
    ),
    limits=Limits(
        least_objective=_least_objective,
        fixed_violation=_fixed_violation,
        likely_mistake="CEC 2010's problems have the same names",
        other_evaluator_differs=("C09", "C15", "C24"),
        other_evaluator_signs=("C15", "C24"),
        tolerated=("C07",),  # the runs behind the tables of Xu, He and Shang had a wider box there
    ),
)
