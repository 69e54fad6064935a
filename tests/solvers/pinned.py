"""Short runs whose results are pinned to the last bit.

`python tests/solvers/pinned.py` prints them all as JSON, and with arguments those whose names match a pattern. After a
deliberate change, raise the revision of the algorithm or suite and write the output to pinned.json.
"""

import json
import sys
import zlib
from fnmatch import fnmatch

from heco import get_problem
from heco.problems import SUITES
from heco.solvers import ALGORITHMS, solve


def _cases():
    """Two suites under HECO-DE, and every algorithm on three problems; tiny runs are quick enough without Numba."""
    for suite in (SUITES["cec2017"], SUITES["cec2006"]):
        for problem in suite.problems:
            yield "heco_de", {}, f"{suite.name}/{problem}", 2000
    variants = [(name, {}) for name in ALGORITHMS if name != "auto"]  # its last bits are those of SciPy's BLAS
    variants += [("heco_de", {"operators": "text"})]
    for name, parameters in [*variants, ("heco_de", {"updating": "deferred"})]:
        for problem, budget in [("cec2017/C23", 500), ("cec2017/C23", 40_000), ("cec2006/g10", 40_000)]:
            yield name, parameters, problem, budget


def results(patterns=("*",)):
    found = {}
    for name, parameters, problem_name, budget in _cases():
        key = " ".join([name, *parameters.values(), problem_name, str(budget)])
        if any(fnmatch(key, pattern) for pattern in patterns):
            problem = get_problem(problem_name, *((10, 1) if problem_name.startswith("cec2017") else ()))
            outcome = solve(problem, ALGORITHMS[name], parameters, budget, seed=1)
            identity = f"revision {ALGORITHMS[name].revision} on {problem.digest}"
            found[key] = f"{identity}: {outcome.objective!r} {zlib.crc32(outcome.x.astype('<f8').tobytes()):08x}"
    return found


if __name__ == "__main__":
    print(json.dumps(results(sys.argv[1:] or ["*"]), indent=0))
