"""Users' problems and algorithms: how they are found, identified, and taken to a worker."""

import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from heco.errors import InputError
from heco.study import load_study
from heco.study.work import Work

SUITE = "problems:\n  bowl:\n    function: shapes:bowl\n    bounds: [[-1, 1], [-1, 1]]\n"
BOWL = "def bowl(x):\n    return x @ x + OFFSET, [x[0] - 2], []\n"
SEARCH = "def search(task, step=0.5, tries=3, shape=(1, 2), how=print):\n    task.evaluate(task.bounds[:, 0] * step)\n"

# How shapes.py gets at OFFSET, and the file that defines it.
HELPERS = [
    ("from helper import OFFSET", "mine/helper.py"),
    ("from middle import OFFSET", "mine/helper.py"),
    ("from tools.deep import OFFSET", "mine/tools/deep.py"),
    ("from kit import OFFSET", "mine/kit/inner.py"),
    ("import importlib\nOFFSET = importlib.import_module('helper').OFFSET", "mine/helper.py"),
    (
        "import sys, pathlib\n"
        "sys.path.insert(0, str(pathlib.Path(__file__).parents[1] / 'lib'))\nfrom far import OFFSET",
        "lib/far.py",
    ),
]


def study(*arguments):
    return load_study(["suite=mine/suite.yaml", "runs=1", "max_evaluations=50", *arguments])


def objective_at_origin(study):
    return study.problems[0].evaluate([0, 0])[0]


@pytest.fixture(autouse=True)
def suite(write):
    write("mine/suite.yaml", SUITE)
    write("mine/shapes.py", f"OFFSET = 1\n{BOWL}")
    write("mine/middle.py", "from helper import *")
    write("mine/kit/__init__.py", "from .inner import OFFSET")
    write("mine/searches.py", SEARCH)


@pytest.mark.parametrize(("statement", "helper"), HELPERS)
def test_editing_a_helper_module_gives_fresh_runs_of_the_new_code(write, statement, helper):
    write("mine/shapes.py", f"{statement}\n{BOWL}")
    write(helper, "OFFSET = 1")
    before = study()
    assert study().cells[0].key == before.cells[0].key
    write(helper, "OFFSET = 2")  # of the same size and within the same second, which fools Python's own cache
    after = study()
    assert after.cells[0].key != before.cells[0].key
    assert (objective_at_origin(before), objective_at_origin(after)) == (1, 2)


def test_numbas_cache_does_not_serve_an_edited_helper(write):
    write("mine/shapes.py", "import numba, helper\n@numba.njit(cache=True)\ndef offset(): return helper.one()\n"
          f"OFFSET = offset()\n{BOWL}")  # fmt: skip
    for value in (1, 2):
        write("mine/helper.py", f"import numba\n@numba.njit\ndef one(): return {value}")
        assert objective_at_origin(study()) == value


def test_a_helper_imported_inside_a_function_counts_too(write):
    write("mine/shapes.py", "def bowl(x):\n    import helper\n    return helper.OFFSET, [], []")
    write("mine/suite.yaml", SUITE + "    inequalities: 0")
    write("mine/helper.py", "OFFSET = 1")
    before = study().cells[0].key
    write("mine/helper.py", "OFFSET = 2")
    assert study().cells[0].key != before


def test_other_files_line_ends_and_the_folders_place_do_not_count(write):
    before = study().cells[0].key
    write("mine/unrelated.py", "1 / 0")
    write("mine/shapes.py", f"OFFSET = 1\n{BOWL}".replace("\n", "\r\n").encode())
    Path("mine").rename("moved here")
    assert study("suite=moved here/suite.yaml").cells[0].key == before


@pytest.mark.parametrize("edit", ["tolerance: 0.01", "optimum: 1", "equalities: 1"])
def test_editing_a_problems_definition_gives_fresh_runs(write, edit):
    before = study().cells[0].key
    write("mine/suite.yaml", f"{SUITE}    {edit}")
    assert study().cells[0].key != before


@pytest.mark.launch
def test_a_worker_needs_neither_the_users_disk_nor_the_drivers_libraries(write, tmp_path):
    write("mine/shapes.py", "from pathlib import Path\nfrom tools.deep import SCALE\n"
          f"OFFSET = SCALE * int((Path(__file__).parent / 'data/offset.txt').read_text())\n{BOWL}")  # fmt: skip
    write("mine/tools/deep.py", "SCALE = 10")
    write("mine/data/offset.txt", "3")
    write("mine/suite.yaml", SUITE + "files: [data/*.txt]")
    before = study().cells[0].key
    write("mine/data/offset.txt", "4")
    assert study().cells[0].key != before

    work = pickle.dumps(Work.longest_first(study("algorithm=mine/searches.py:search")))
    shutil.rmtree("mine")
    worker = "import pickle, sys; row = pickle.load(sys.stdin.buffer).perform(0); print(row['objective'], *sys.modules)"
    done = subprocess.run([sys.executable, "-c", worker], input=work, capture_output=True, check=True)
    objective, *modules = done.stdout.decode().split()
    assert float(objective) == 40.5
    assert not {"pandas", "hydra", "omegaconf", "matplotlib", "pyarrow"} & set(modules)


def test_code_finds_files_beside_itself_on_its_own_machine(write):
    write("mine/offset.txt", "5")
    write("mine/shapes.py", f"OFFSET = int(open(__file__.replace('shapes.py', 'offset.txt')).read())\n{BOWL}")
    assert objective_at_origin(study()) == 5


def test_a_function_of_an_installed_package_is_identified_and_left_where_it_is():
    imported = sys.modules["pytest"]
    (cell,) = study("algorithm=pytest:skip").cells
    assert len(cell.revision) == 16 and sys.modules["pytest"] is imported


def test_a_library_on_the_path_is_not_taken_for_the_users_code(write):
    write("modules/some_library-1.0.dist-info/METADATA", "")
    write("modules/some_library.py", "OFFSET = 1")
    write("mine/shapes.py", f"from some_library import OFFSET\n{BOWL}")
    sys.path.append(str(Path("modules").absolute()))
    before = study().cells[0].key
    write("modules/some_library.py", "OFFSET = 1  # upgraded")
    assert study().cells[0].key == before


def test_one_pair_of_bounds_makes_a_problem_for_each_dimension(write):
    write("mine/suite.yaml", "dimensions: [5, 2]\n" + SUITE.replace("[[-1, 1], [-1, 1]]", "[-1e0, 1]"))
    assert [(problem.suite, problem.dimension) for problem in study().problems] == [("suite", 2), ("suite", 5)]
    (problem,) = study("dimensions=[3]").problems
    assert (problem.bounds.tolist(), problem.inequalities, problem.equalities) == ([[-1, 1]] * 3, 1, 0)


def test_an_algorithms_defaults_are_the_same_written_out_or_not(write):
    write("mine/search.yaml", "function: searches:search")
    (plain,) = study("algorithm=mine/search.yaml").cells
    (written,) = study("algorithm=mine/search.yaml", "algorithm.tries=3.0", "algorithm.shape=[1,2]").cells
    assert (written.key, written.label) == (plain.key, "search")
    assert plain.params == '{"how": "<builtin_function_or_method>", "shape": [1, 2], "step": 0.5, "tries": 3}'


def test_a_label_stands_for_the_parameters_beside_it_which_stay_its_own(write):
    write("mine/searches.py", "def search(task, population, step=0.5): pass")
    write("mine/search.yaml", "function: searches.search\nlabel: Mine\npopulation: 30")
    (line_up,) = study("algorithms=[heco_de]", "algorithm=mine/search.yaml", "algorithm.step=1").line_ups
    assert [member.label for member in line_up.members] == ["HECO-DE", "Mine(step=1.0)"]


def test_a_users_algorithm_cannot_take_the_name_of_ours(write):
    write("mine/heco_de.yaml", "function: searches:search")
    assert study("algorithm=mine/heco_de.yaml").cells[0].algorithm.name == "searches.search"


@pytest.mark.parametrize(
    ("file", "content", "expected"),
    [
        ("shapes.py", "def bowl(x)\n", r"shapes.py is not valid Python.*line 1"),
        ("shapes.py", "\nimport absent", r"ModuleNotFoundError.*absent.*shapes.py, line 2"),
        ("shapes.py", "raise SystemExit(3)", "SystemExit"),
        ("shapes.py", "def bowls(x): pass", "'bowl'.*'bowls'"),
        ("shapes.py", "bowl = 1", "not a function"),
        ("shapes.py", "def bowl(x): return 1.0", r"problem bowl.*must return \(f, g, h\), not 1.0"),
        ("shapes.py", "def bowl(x): return x[5]", r"IndexError.*shapes.py, line 1"),
        ("suite.yaml", SUITE.replace("shapes:", "shape:"), "no Python file or module 'shape'"),
        ("suite.yaml", SUITE.replace("shapes:bowl", "shapes.py"), "module:name"),
        ("suite.yaml", SUITE.replace("bounds", "bonds"), "'bonds'.*'bounds'"),
        ("suite.yaml", SUITE.replace("[-1, 1]]", "[1, -1]]"), r"bounds\[1\].*reversed"),
        ("suite.yaml", SUITE.replace("[[-1, 1], [-1, 1]]", "[-1, 1]"), "give `dimensions`"),
        ("suite.yaml", SUITE.replace("problems", "problem"), "'problem'.*'problems'"),
        ("suite.yaml", SUITE + "name: CEC2017", "built-in suite"),
        ("suite.yaml", SUITE + "files: [absent.csv]", "absent.csv"),
        ("suite.yaml", "problems: [bowl]", "must hold"),
    ],
)
def test_a_fault_in_a_suite_is_found_before_any_run(write, file, content, expected):
    write(f"mine/{file}", content)
    with pytest.raises(InputError, match=expected):
        study()


@pytest.mark.parametrize("name", ["random", "yaml"])
def test_a_file_that_would_hide_a_library_is_refused(write, name):
    write(f"mine/{name}.py", SEARCH)
    with pytest.raises(InputError, match="rename"):
        study(f"algorithm=mine/{name}.py:search")
