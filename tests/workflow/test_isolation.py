"""A run's result depends on its identity alone. All runs here share one process, which is the hardest case."""

import json
import os
import random
import sys
import warnings
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from heco.bridges.identity.libraries import library_versions

pytestmark = pytest.mark.filterwarnings("ignore:every run of")

needs_torch = pytest.mark.skipif(not find_spec("torch"), reason="needs torch")


@pytest.fixture
def study(study):
    return partial(study, verify=False)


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
        ("class Box:\n def __init__(self): self.rng = np.random.default_rng(42)\nbox = Box()", "box.rng.random()"),
        ("def draw(rng=np.random.default_rng()): return rng.random()", "draw()"),
        pytest.param("import torch", "torch.rand(1).item()", marks=needs_torch),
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


def test_a_run_records_its_libraries_and_an_upgrade_is_pointed_out(study, elsewhere):
    elsewhere("modules/upgraded.py", "")
    elsewhere("mine.py", f"def search(task):\n import upgraded\n {AT.format(0)}")
    sys.path.append(str(Path("modules").absolute()))
    elsewhere(record := "modules/upgraded-1.dist-info/METADATA", "Name: upgraded\nVersion: 1.0")
    assert json.loads(study(algorithm="mine.py").runs.versions[0])["upgraded"] == "1.0"
    elsewhere(record, "Name: upgraded\nVersion: 2.0")
    library_versions.cache_clear()  # as in a new process
    with pytest.warns(RuntimeWarning, match=r"used upgraded 1\.0, and 2\.0 is installed"):
        study(algorithm="mine.py")


def test_the_global_generator_of_a_library_like_torch_is_seeded_for_each_run(study, elsewhere, monkeypatch):
    generator = random.Random()
    torch = SimpleNamespace(manual_seed=generator.seed, get_rng_state=generator.getstate, rand=generator.random)
    torch.set_rng_state = generator.setstate
    monkeypatch.setitem(sys.modules, "torch", torch)
    elsewhere("a.py", "import sys\ndef a(task): " + AT.format("sys.modules['torch'].rand()"))
    state = generator.getstate()
    first, second = (offsets(study(algorithm="a.py", store=store)) for store in "12")
    assert first == second and len(set(first)) == 3 and generator.getstate() == state


def test_a_parameter_that_only_keyword_arguments_take_reaches_the_function(study):
    def search(task, **options):
        task.evaluate(task.bounds[:, 0] + options["start"])

    results = study(algorithm=search, grid={"start": [1, 2]}, runs=1)
    assert (offsets(results, "search(start=1)"), offsets(results, "search(start=2)")) == ([1], [2])
