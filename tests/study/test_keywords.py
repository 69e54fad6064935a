"""One study, whether it is written as keywords, on the command line or in YAML."""

import functools
from pathlib import Path

import hydra
import numpy as np
import pytest
from scipy.optimize import Bounds

from heco.errors import InputError
from heco.study import load_study, study_of
from heco.study.keywords import config_of

SMALL = {"suite": "cec2006", "problems": ["g06"]}
MINE = "def helper(x): pass\ndef search(task, F=0.5, restart=5, polish=True): pass"


def planned(**keys):
    return study_of(config_of(SMALL | keys), "launch")


def typed(*arguments):
    return load_study(["suite=cec2006", "problems=[g06]", *arguments])


def labels(study):
    return [member.label for member in study.line_ups[0].members]


def search(task, F=0.5, weights=None):
    pass


@pytest.fixture(autouse=True)
def mine(write):
    write("mine.py", MINE)


@pytest.mark.parametrize(
    ("keys", "arguments"),
    [
        ({"sweep": "cec2006_lambda", "grid": {"gamma": (0.1, 0.2)}}, "+sweep=cec2006_lambda grid.gamma=[0.1,0.2]"),
        ({"algorithm": {"lambda": np.int64(25)}}, "algorithm.lambda=25"),
        ({"algorithm": "hco_de", "algorithm.lambda": 25.0}, "algorithm=hco_de algorithm.lambda=25"),
        ({"grid": {"lambda": range(10, 30, 5)}, "runs": np.int32(3)}, "grid.lambda=range(10,30,5) runs=3"),
        ({"grid": {"gamma": np.array([0.1, 0.2, 0.3])}}, "grid.gamma=range(0.1,0.4,0.1)"),
        ({"grid": {"gamma": [0.1, 0.2]}}, "grid.gamma=0.1,0.2"),
        ({"problems": ["g01", "g02", "g03", "g09"]}, "problems=[g01-g03,9]"),
        ({"max_evaluations": 2000}, "max_evaluations=1000*D"),
        ({"algorithm": Path("mine.py")}, "algorithm=mine.py:search"),
        ({"algorithm": {"function": "mine:search", "polish": False}}, "algorithm=mine.py algorithm.polish=no"),
        ({"algorithms": ["mine.py"], "algorithm": {"F": "1e-3"}}, "algorithm=mine.py algorithm.F=0.001"),
    ],
)
def test_the_same_runs_either_way(keys, arguments):
    try:
        other = typed(*arguments.split())
    except InputError as advice:  # which must work
        other = typed(str(advice).split("'")[-2])
    study = planned(**keys)
    assert [cell.key for cell in study.cells] == [cell.key for cell in other.cells]
    assert (labels(study), study.size) == (labels(other), other.size)


@pytest.mark.parametrize(("written", "seconds"), [("5m", 300), ("1h30m", 5400), ("0:02:05", 125), ("1e2", 100)])
def test_a_time_limit_in_any_unit(written, seconds):
    assert typed(f"time_limit={written}").config.time_limit == seconds


def test_functions_get_labels_that_tell_them_apart():
    algorithms = [functools.partial(search, F=0.9), search, lambda task: 1, lambda task: 2]
    study = planned(algorithms=algorithms)
    assert labels(study) == ["search(F=0.9)", "search", "lambda", "lambda 2"]
    assert study.cells[0].revision == study.cells[1].revision
    assert labels(planned(algorithms={"Ours": search, "Theirs": "heco_de"})) == ["Ours", "Theirs"]


@pytest.mark.parametrize("box", [np.array([[0, 1], [0, 2]]), [(0, 1), (0, 2)], Bounds(0, [1, 2])])
def test_a_suite_of_function_objects(box):
    suite = {"problems": {"plane": {"function": lambda x: (x.sum(), x, None), "bounds": box}}}
    (problem,) = planned(suite=suite, problems=None).problems
    assert (problem.bounds.tolist(), problem.inequalities, problem.evaluate([1, 2])[0]) == ([[0, 1], [0, 2]], 2, 3)


@pytest.mark.parametrize("arguments", ["algorithm=null.yaml", "algorithm=mine.py algorithm.restart=null",
                                       "algorithm=mine.py grid.restart=[null,2]"])  # fmt: skip
def test_the_launch_says_what_a_null_stands_for(write, arguments):
    write("null.yaml", "function: mine:search\nrestart: null")
    (caution,) = typed(*arguments.split()).cautions
    assert "default restart=5" in caution


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"run": 5}, "'run'.*'runs'"),
        ({"runs": True}, "runs must be"),
        ({"ray": {"cpu": 1}}, "'cpu'.*'cpus'"),
        ({"algorithm": search, "grid": {"weights": [np.sin, np.cos]}}, "weights cannot hold a ufunc"),
        ({"algorithm": lambda: None}, "must take the task"),
        ({"algorithm": lambda task: (yield)}, "would never start"),
        ({"algorithms": [None]}, "algorithm"),
        ({"grid": {"lambda": "range(1,2,0)"}}, r"range\(start,stop,step\)"),
        ({"grid": {"lambda": "range(1e12)"}}, "over 10,000"),
        ({"dimensions": range(10**12)}, "over 50,000"),
        ({"time_limit": "soon"}, "such as 5m"),
    ],
)
def test_bad_keywords(keys, expected):
    with pytest.raises(InputError, match=expected):
        planned(**keys)


def test_a_hydra_application_can_call_it():
    with hydra.initialize(config_path=None, version_base="1.3"):
        assert planned(runs=2).size == 2
        assert hydra.compose(overrides=["+a=1"]) == {"a": 1}


def layers(first, next_one):
    lines = [f"  p{n}: " + next_one.format(n=n, before=n - 1) for n in range(1, 10)]
    return "\n".join(["algorithm:", f"  p0: {first}", *lines])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (layers("&a0 [1]", "&a{n} [" + "*a{before}, " * 9 + "]"), "over 50,000 values"),
        (layers("word", "'" + "${{algorithm.p{before}}}" * 9 + "'"), "over 50,000 values"),
        ("runs: " + "[" * 5000, "nested over 20"),
        ("problems: [" + "g06, " * 2_000_000 + "]", "over 1 MiB"),
    ],
    ids=["aliases", "references", "depth", "size"],
)
def test_a_sweep_past_a_limit_is_refused(write, content, expected):
    write("huge.yaml", content)
    with pytest.raises(InputError, match=expected):
        typed("+sweep=huge.yaml")
