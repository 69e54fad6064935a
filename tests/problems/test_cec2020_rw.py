"""What the organisers' reference points do not show. test_suites.py holds the formulas to those."""

import json
import math
import zlib
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import heco
from heco import datasets
from heco.numerics.rows import aligned_copy
from heco.problems import SUITES
from heco.problems.cec2020_rw import families, gripper, registry
from heco.study import load_study

SUITE = SUITES["cec2020_rw"]
PINNED = json.loads(Path(__file__).with_name("cec2020_rw_pinned.json").read_text())


def problem(name):
    return heco.get_problem(f"cec2020_rw/{name}")


@pytest.fixture(params=SUITE.problems)
def each(request):
    if request.param in SUITE.needing_data:
        request.getfixturevalue("data_folder")
    return problem(request.param)


def points(problem):
    """Both ends of the box, its centre, and 40 points spread through it."""
    shares = np.outer(np.arange(1, 41), np.sqrt(np.arange(problem.dimension) + 2.5)) % 1
    lower, upper = problem.bounds.T
    inside = lower + shares * (upper - lower)
    return np.array([aligned_copy(x) for x in (lower, upper, (lower + upper) / 2, *inside)])


def values_at(problem, points, function=None):
    values = np.full((len(points), 1 + problem.inequalities + problem.equalities), 12345.678)
    with problem.formula.evaluator(problem.dimension) as evaluator, np.errstate(all="ignore"):
        (function or evaluator.function)(points, values, *evaluator[1:])
    return values


def checksum(problem):
    values = np.nan_to_num(values_at(problem, points(problem))) + 0.0  # the signs of NaN and of 0 decide nothing
    return f"{problem.digest} {zlib.crc32(values.astype('<f8').tobytes()):08x}"


def test_values_change_only_with_a_revision(each):
    """After a deliberate change, raise the suite's revision: stored runs are out of date."""
    assert checksum(each) == PINNED[each.name]


def test_a_batch_is_its_points_alone_and_python_agrees(each):
    """Scratch rows carry nothing over; and Python checks the indices, which compiled code does not."""
    batch = points(each)
    together = values_at(each, batch)
    assert not (together == 12345.678).any()
    np.testing.assert_array_equal(values_at(each, batch[::-1].copy())[::-1], together)
    plain = values_at(each, batch[:4], families.EVALUATORS[each.name])
    np.testing.assert_allclose(plain, together[:4], rtol=1e-9, atol=1e-9)


def test_budgets_go_by_dimension():
    budgets = {outline.dimension: outline.budget for outline in SUITE.outlines}
    assert [budgets[size] // 100_000 for size in (10, 11, 30, 38, 48, 59, 126, 153)] == [1, 2, 2, 4, 4, 8, 8, 10]


def test_halves_round_away_from_zero():
    assert [registry.whole(x) for x in (-0.5, 0.49999999999999994, 0.5, 1.5, 2.5)] == [-1, 0, 1, 2, 3]
    assert problem("RC12").evaluate([1, 1, 1, 0, 0, 0, -0.505])[0] == math.inf


def test_outside_the_box_a_look_up_is_undefined():
    assert math.isnan(problem("RC30").evaluate([5, 1, 1e9])[0])


@pytest.mark.parametrize(
    ("name", "x", "expected"),
    [
        ("RC22", [25, 15, 16, 19, 14, 69, 3, 3, 1], 0.52325),
        ("RC24", [150, 149.890923, 200, 0, 150, 100.1089772, 2.2978], 2.5287898),
        ("RC26", [14, 28, 16, 34, 13, 28, 14, 30, 1, 1, 1, 1, 2, 5, 3, 5, 5, 6, 6, 3, 7, 7], 35.35877),
        ("RC33", [1] * 30, 2.639346497),
    ],
)
def test_good_points_are_feasible_with_their_known_values(name, x, expected):
    f, g, h = problem(name).evaluate(x)
    assert f == pytest.approx(expected, rel=1e-7)
    assert g.max() <= 0 and not h.any()


def test_the_gripper_searches_as_scipy_does():
    def least(x, sign):
        search = {"bounds": (0, gripper.STROKE), "options": {"xatol": 1e-4}}
        return minimize_scalar(lambda z: sign * gripper.force(x, z), **search).fun

    rc24 = problem("RC24")
    sample = np.random.default_rng(0).uniform(*rc24.bounds.T, (300, 7))
    spreads = np.array([rc24.evaluate(x)[0] for x in sample])
    smooth = spreads < 5000  # not open, and not at a pole
    assert smooth.sum() > 20 and (spreads == 10000).sum() > 20
    np.testing.assert_allclose(spreads[smooth], [-least(x, -1) - least(x, 1) for x in sample[smooth]], rtol=1e-6)


def test_offline_a_study_keeps_the_problems_that_need_no_data_and_names_the_rest(monkeypatch, tmp_path):
    monkeypatch.setenv("HECO_DATA", str(tmp_path))
    study = load_study(["+sweep=cec2020_rw"])
    assert [one.name for one in study.problems] == [f"RC{n:02}" for n in (*range(1, 34), *range(44, 51))]
    (note,) = study.notes
    assert all(name in note for name in SUITE.needing_data) and "heco data fetch" in note
    assert not load_study(["suite=cec2020_rw", "problems=[15,rc1]"]).notes
    for insisting in ("problems=[RC34]", "instance=official"):
        with pytest.raises(datasets.Unavailable, match="CEC 2020"):
            load_study(["suite=cec2020_rw", insisting])
