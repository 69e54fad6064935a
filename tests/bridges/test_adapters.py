import sys
from dataclasses import replace

import numpy as np
import pytest

from heco import InputError, get_problem
from heco.bridges.adapters import NAMES
from heco.bridges.python.problem import function_problem
from heco.solvers import solve
from heco.study import load_study

RESTARTING = [name for name in NAMES if name != "scipy_de"]


def adapter(name):
    pytest.importorskip({"cma": "cma", "pymoo_sres": "pymoo"}.get(name, "scipy"))
    return load_study([f"algorithm={name}", "suite=cec2006", "problems=[g24]"]).cells[0].algorithm


@pytest.fixture(autouse=True)
def nothing_is_written_or_printed(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    yield
    assert not list(tmp_path.iterdir()) and capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", RESTARTING)
@pytest.mark.launch
def test_the_budget_goes_to_distinct_points_and_the_seed_decides_which(name):
    seen = []

    def corner(x):
        seen.append(tuple(x))
        return x.sum() if x[2] < 0.9 else np.nan, [0.2 - x[0]], [x[0] - x[1]]

    problem, algorithm = function_problem(corner, [[0, 1]] * 3, inequalities=1, equalities=1), adapter(name)
    first, again, other = (solve(problem, algorithm, {}, 500, seed) for seed in (1, 1, 2))
    assert first.evaluations == len(set(seen[:500])) == 500
    assert seen[:500] == seen[500:1000] != seen[1000:] and again.evaluations == other.evaluations == 500


@pytest.mark.parametrize(("name", "budget"), [("scipy_slsqp", 300), ("cma", 1500), ("pymoo_sres", 1500)])
def test_it_solves_a_small_problem(name, budget):
    problem = get_problem("cec2006/g24" if name == "pymoo_sres" else "cec2006/g11")
    outcome = solve(problem, adapter(name), {"n_offsprings": 35} if name == "pymoo_sres" else {}, budget, 1)
    assert outcome.violation == 0 and outcome.objective - problem.optimum < (1e-2 if name == "pymoo_sres" else 1e-4)


@pytest.mark.parametrize("name", RESTARTING)
@pytest.mark.launch
def test_odd_problems_neither_stop_it_nor_hold_it_for_ever(name):
    algorithm, line = adapter(name), function_problem(lambda x: (x[0], [], []), [[0, 1]])
    undefined = function_problem(lambda x: (np.nan, [np.inf], []), [[0, 1], [2, 2]], inequalities=1)
    assert [solve(problem, algorithm, {}, 300, 1).evaluations for problem in (line, undefined)] == [300, 300]
    assert solve(replace(line, bounds=np.ones((1, 2))), algorithm, {}, 300, 1).evaluations == 1


@pytest.mark.parametrize(("name", "package"), [("cma", "cma"), ("pymoo_sres", "pymoo")])
def test_a_missing_library_gets_one_line_that_says_what_to_install(name, package, monkeypatch):
    for module in [package, *(each for each in sys.modules if each.startswith(f"{package}."))]:
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=f"^the algorithm {name} needs the package {package}: pip install {package}$"):
        load_study([f"algorithm={name}", "suite=cec2006"])
