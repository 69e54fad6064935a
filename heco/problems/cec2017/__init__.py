"""The CEC 2017 constrained suite."""

import warnings

import numpy as np

from heco import datasets
from heco.errors import InputError
from heco.numerics.rows import aligned_copy, tile
from heco.problems.cec2017 import definitions, instances
from heco.problems.cec2017.instances import OFFICIAL_DIMENSIONS
from heco.problems.formulas import SuiteFormula
from heco.problems.problem import EVALUATIONS_PER_VARIABLE, Problem, digest_of
from heco.problems.suite import Outline, Suite
from heco.support.memory import require_memory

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


_NAMES = tuple(sorted(definitions.DEFINITIONS))
_OUTLINES = tuple(
    Outline("cec2017", name, size, each.inequalities, each.equalities, EVALUATIONS_PER_VARIABLE * size, None)
    for name, each in sorted(definitions.DEFINITIONS.items())
    for size in OFFICIAL_DIMENSIONS
)
SUITE = Suite("cec2017", _NAMES, _NAMES, OFFICIAL_DIMENSIONS, _build, _OUTLINES)
