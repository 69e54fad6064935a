"""A run's result depends on its identity alone. All runs here share one process, which is the hardest case."""

import json
import os
import random
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import heco

pytestmark = pytest.mark.filterwarnings("ignore:every run of")

AT = "task.evaluate(task.bounds[:, 0] + {})"


def offsets(results, label=None):
    """How far from g06's lower corner each run ended."""
    runs = results.runs if label is None else results.runs.query("label == @label")
    return [float(x[1]) for x in runs.x]


def test_every_run_gets_the_parameters_as_written(study):
    def search(task, options=None):
        task.evaluate(task.bounds[:, 0] + options["inner"].pop("start", 9))

    assert offsets(study(algorithm={"function": search, "options": {"inner": {"start": 1.0}}})) == [1, 1, 1]


@pytest.mark.parametrize(
    ("setting", "count"),
    [
        ("seen = []", "seen.append(0) or len(seen)"),
        ("class Box: n = 0", "setattr(Box, 'n', Box.n + 1) or Box.n"),
        ("def f(seen=[]): seen.append(0); return len(seen)", "f()"),
        ("import functools, itertools\nf = functools.cache(itertools.count)", "next(f(1))"),
        ("import os", "len(os.environ.__setitem__('N', os.getenv('N', '') + 'x') or os.environ['N'])"),
    ],
)
@pytest.mark.parametrize("as_object", [False, True])
def test_state_does_not_carry_over(study, elsewhere, setting, count, as_object):
    elsewhere("mine.py", source := f"{setting}\ndef search(task): {AT.format(f'({count})')}")
    exec(source, cell := {"__name__": "__main__"})
    assert offsets(study(algorithm=cell["search"] if as_object else "mine.py")) == [1, 1, 1]


def test_two_algorithms_each_import_their_own_helper_of_one_name(study, elsewhere):
    for folder, offset in {"a": 1, "b": 2}.items():
        elsewhere(f"{folder}/utils.py", f"OFFSET = {offset}")
        elsewhere(f"{folder}/mine.py", f"def search(task):\n import utils\n {AT.format('utils.OFFSET')}")
    results = study(algorithms={"A": "a/mine.py", "B": "b/mine.py"})
    assert (offsets(results, "A"), offsets(results, "B")) == ([1] * 3, [2] * 3)
    assert "utils" not in sys.modules


@pytest.mark.parametrize(
    ("setting", "draw"),
    [
        ("", "np.random.rand()"),
        ("np.random.seed(5)", "np.random.rand()"),
        ("import random", "random.random()"),
        ("rng = np.random.default_rng()", "rng.random()"),
        ("import numba\n@numba.njit\ndef draw(): return np.random.rand()", "draw()"),
    ],
)
def test_global_generators_follow_the_runs_seed_whatever_else_is_in_the_study(study, elsewhere, setting, draw):
    elsewhere("a.py", f"import numpy as np\n{setting}\ndef a(task): {AT.format(draw)}")
    elsewhere("b.py", f"import numpy as np\ndef b(task): np.random.seed(1); {AT.format(0)}")
    alone, together = study(algorithm="a.py", store="one"), study(algorithms=["b.py", "a.py"], store="two")
    assert offsets(alone) == offsets(together, "a") and len(set(offsets(alone))) == 3


def test_the_callers_state_is_left_as_it_was(study):
    def meddle(task):
        np.random.seed(1), random.seed(1), np.seterr(all="raise"), os.chdir("/"), warnings.simplefilter("error")
        sys.path.append("nowhere")
        task.evaluate(task.bounds[:, 0])

    def state():
        return np.random.get_state()[1].tolist(), random.getstate(), np.geterr(), Path.cwd(), list(sys.path)

    before = state()
    study(algorithm=meddle)
    assert state() == before


def test_runs_that_are_all_alike_are_pointed_out(study):
    with pytest.warns(RuntimeWarning, match="every run of lambda on a problem is the same"):
        study(algorithm=lambda task: task.evaluate(np.random.default_rng(0).uniform(*task.bounds.T)))


def test_a_file_that_is_read_but_not_listed_is_named_and_then_called_changed(study, elsewhere):
    elsewhere("mine/step.txt", "1")
    elsewhere("mine/a.py", "def a(task): " + AT.format("int(open(__file__.replace('a.py', 'step.txt')).read())"))
    with pytest.warns(RuntimeWarning, match=r"runs read step\.txt, which `files:` does not list"):
        assert str(Path.cwd()) not in study(algorithm="mine/a.py").runs.versions[0]
    elsewhere("mine/step.txt", "2")
    with pytest.warns(RuntimeWarning, match=r"step\.txt has changed since"):
        study(algorithm="mine/a.py")
    assert offsets(study(algorithm={"function": "mine/a.py:a", "files": ["mine/step.txt"]})) == [2, 2, 2]


def test_a_run_records_its_libraries_and_an_upgrade_is_pointed_out(study, elsewhere):
    elsewhere("modules/some_library.py", "")
    elsewhere("mine.py", f"def search(task):\n import some_library\n {AT.format(0)}")
    sys.path.append(str(Path("modules").absolute()))
    elsewhere(record := "modules/some_library-1.dist-info/METADATA", "Name: some_library\nVersion: 1.0")
    assert json.loads(study(algorithm="mine.py").runs.versions[0])["some_library"] == "1.0"
    elsewhere(record, "Name: some_library\nVersion: 2.0")
    heco.bridges.identity.footprint.library_versions.cache_clear()  # as in a new process
    with pytest.warns(RuntimeWarning, match=r"used some_library 1\.0, and 2\.0 is installed"):
        study(algorithm="mine.py")
