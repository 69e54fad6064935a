"""What a problem is; the suites and their instances."""

import re
from numbers import Integral

from heco.errors import InputError, unknown
from heco.problems import bbob_constrained, cec2006, cec2017, cec2020_rw
from heco.problems.problem import Problem
from heco.problems.suite import Outline, Suite
from heco.support import lazy

__all__ = ["OUTLINES", "SUITES", "Outline", "Problem", "Suite", "function_problem", "get_problem"]
__getattr__ = lazy.attributes(__name__, function_problem="bridges.python.problem")

SUITES = {suite.name: suite for suite in (cec2017.SUITE, cec2006.SUITE, cec2020_rw.SUITE, bbob_constrained.SUITE)}
OUTLINES = tuple(outline for suite in SUITES.values() for outline in suite.outlines)


def get_problem(name: str, dimension: int | None = None, instance: str | int = "auto") -> Problem:
    """A problem of a built-in suite.

    Args:
        name: The suite and the problem, as in "cec2017/C12", "cec2006/g06", "cec2020_rw/RC15" or
            "bbob_constrained/f07".
        dimension: Needed for CEC 2017 and bbob_constrained. The other problems have their own.
        instance: "official"; the number of a generated instance; or "auto", which is official where the data is there
            or can be downloaded, and otherwise generated instance 1, with a warning. For bbob_constrained it is
            the number of COCO's instance, and 1 by default.
    """
    names = {f"{suite.name}/{each}": (suite, each) for suite in SUITES.values() for each in suite.problems}
    found = next((names[known] for known in names if _plain(known) == _plain(name)), None)
    if found is None:
        raise unknown("problem", name, names)
    if dimension is not None and (isinstance(dimension, bool) or not isinstance(dimension, Integral)):
        raise InputError(f"dimension must be a whole number, not {dimension!r}")
    if str(instance).isdecimal():
        instance = int(instance)
    elif instance not in ("auto", "official"):
        raise InputError(f"instance must be 'auto', 'official' or a whole number from 0, not {instance!r}")
    suite, problem = found
    return suite.build(problem, None if dimension is None else int(dimension), str(instance))


def _plain(name: object) -> str:
    """f7 is F07."""
    return re.sub(r"(?<=[a-z])0+(?=[0-9])", "", str(name).lower())
