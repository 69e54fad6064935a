import ctypes
import pickle
import sys
from dataclasses import replace

import numpy as np
import pytest

import heco
from heco.problems import bbob_constrained
from heco.solvers import ALGORITHMS, solve
from heco.study import load_study

cocoex = pytest.importorskip("cocoex")


@pytest.mark.parametrize(("dimension", "instance"), [(2, 1), (10, 15)])
def test_values_are_cocos(dimension, instance):
    x = np.random.default_rng(0).uniform(-5, 5, dimension)
    for theirs in cocoex.Suite("bbob-constrained", f"instances: {instance}", f"dimensions: {dimension}"):
        ours = heco.get_problem(f"bbob_constrained/f{theirs.id_function}", dimension, instance)
        f, g, h = pickle.loads(pickle.dumps(ours)).evaluate(x)
        assert (f, g.tolist(), h.size) == (theirs(x), theirs.constraint(x).tolist(), 0)
        assert ours.bounds.tolist() == [[-5, 5]] * dimension
    assert ours.name == "f54"


@pytest.mark.skipif(sys.platform != "linux", reason="COCO's C functions may be hidden elsewhere")
def test_optima_are_those_that_coco_keeps_to_itself(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    coco, pointer = ctypes.CDLL(cocoex.interface.__file__), ctypes.c_void_p
    coco.coco_suite.restype = coco.coco_suite_get_problem.restype = pointer
    coco.coco_problem_get_best_value.restype = ctypes.c_double
    suite = pointer(coco.coco_suite(b"bbob-constrained", b"instances: 3", b""))
    for index, problem in enumerate(load_study(["suite=bbob_constrained", "instance=3"]).problems):
        theirs = pointer(coco.coco_suite_get_problem(suite, ctypes.c_size_t(index)))
        assert problem.optimum == pytest.approx(coco.coco_problem_get_best_value(theirs), abs=2e-10, rel=0)
    assert index + 1 == 54 * 6 and not list(tmp_path.iterdir())


def test_a_run_reaches_the_optimum_and_counts_as_a_success():
    problem = heco.get_problem("bbob_constrained/f02", 2)
    outcome = solve(problem, ALGORITHMS["heco_de"], {}, 10_000, seed=1)
    assert outcome.violation == 0 and outcome.objective == pytest.approx(problem.optimum, abs=1e-6, rel=0)
    assert 0 < outcome.first_success < 10_000


def test_a_study_is_on_instance_1_unless_told_otherwise():
    arguments = ["suite=bbob_constrained", "problems=[f1]", "dimensions=[2]"]
    usual, first, second = (load_study([*arguments, *more]) for more in ([], ["instance=1"], ["instance=2"]))
    assert usual.cells[0].key == first.cells[0].key != second.cells[0].key
    assert not usual.notes


def test_a_worker_whose_coco_has_other_functions_refuses():
    problem = heco.get_problem("bbob_constrained/f01", 2)
    with pytest.raises(heco.InputError, match="one coco-experiment version"):
        replace(problem, formula=replace(problem.formula, digest="another")).evaluate([0, 0])


def test_without_coco_one_line_says_what_to_install(monkeypatch):
    bbob_constrained._opened.cache_clear()
    monkeypatch.setitem(sys.modules, "cocoex", None)
    with pytest.raises(heco.InputError, match="pip install coco-experiment"):
        load_study(["suite=bbob_constrained"])
