"""The CEC 2020 real-world constrained suite (Kumar, Wu, Ali, Mallipeddi, Suganthan and Das)."""

import numpy as np

from heco.problems.cec2020_rw.table import OUTLINES
from heco.problems.formulas import SuiteFormula
from heco.problems.problem import Problem, digest_of
from heco.problems.suite import Suite, require_as_published

_REVISION = 1  # raise it whenever a value changes, if only in its last bit
_NEEDING_DATA = tuple(f"RC{number}" for number in (*range(34, 44), *range(51, 58)))
_COSTLY = {"RC24": 1e-6, "RC27": 8e-6, "RC33": 8e-6, "RC44": 14e-6}  # seconds; the others go by their constraints


def _build(name: str, dimension: int | None, instance: str) -> Problem:
    from heco.problems.cec2020_rw import families

    outline, definition = OUTLINES[name], families.DEFINITIONS[name]
    require_as_published(outline, dimension, instance)
    data = np.concatenate([np.zeros(0), *definition.data()])
    return Problem(
        name=name,
        suite=outline.suite,
        formula=SuiteFormula(families.__name__, name, data, definition.scratch),
        bounds=np.array(definition.bounds, dtype=float),
        inequalities=outline.inequalities,
        equalities=outline.equalities,
        budget=outline.budget,
        optimum=outline.optimum,
        digest=digest_of(_REVISION, int(name[2:]), definition.bounds, data),
        cost=_COSTLY.get(name, 1e-8 * (outline.inequalities + outline.equalities)),
    )


SUITE = Suite("cec2020_rw", tuple(OUTLINES), tuple(OUTLINES), (), _build, tuple(OUTLINES.values()), _NEEDING_DATA)
