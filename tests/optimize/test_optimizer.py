import gc
import re
import threading

import numpy as np
import pandas as pd
import pytest

import heco

PROBLEM = heco.get_problem("cec2006/g06")


def new(**options):
    return heco.Optimizer(PROBLEM.bounds, **{"inequalities": 2, "max_evaluations": 40, "seed": 1} | options)


def tell(optimizer, points):
    results = [PROBLEM.evaluate(x) for x in points]
    optimizer.tell(points, [f for f, _, _ in results], [g for _, g, _ in results])


def finish(optimizer, count=1):
    while not optimizer.done:
        points = optimizer.ask(count)
        assert 0 < len(points) <= count
        tell(optimizer, points)
    return optimizer.result


@pytest.mark.parametrize("budget", [30, 1100])
def test_it_is_the_solver_of_minimize(budget):
    theirs = heco.minimize(PROBLEM.evaluate, PROBLEM.bounds, inequalities=2, max_evaluations=budget, seed=1)
    ours = finish(new(max_evaluations=budget))
    pd.testing.assert_frame_equal(ours.history, theirs.history)
    assert (ours.x.tolist(), ours.nfev, ours.message) == (theirs.x.tolist(), budget, theirs.message)


@pytest.mark.parametrize("budget", [90, 260])
def test_results_may_be_late_in_any_order_or_failures(budget):
    optimizer = new(max_evaluations=budget)
    rng = np.random.default_rng(0)
    handed_out = []
    waiting = []
    while not optimizer.done:
        points = optimizer.ask(6 - len(waiting))
        assert len(points) == min(6 - len(waiting), budget - len(handed_out))
        handed_out += map(tuple, points)
        waiting += list(points)
        x = waiting.pop(rng.integers(len(waiting)))
        if rng.random() < 0.1:
            optimizer.tell(x, np.nan)
        else:
            tell(optimizer, [x])
        history = optimizer.history
        assert optimizer.result.violation == pytest.approx(history.violation.min())
    result = optimizer.result
    assert len(set(handed_out)) == len(handed_out) == result.nfev == budget
    assert result.fun == history.f[history.feasible].min() == pytest.approx(PROBLEM.optimum, rel=1e-4)


def test_each_step_may_be_taken_by_a_new_process(tmp_path):
    journal = tmp_path / "lab.jsonl"
    for _ in range(4):
        with new(journal=journal, max_evaluations=12) as optimizer:
            points = optimizer.ask(3)
        with new(journal=journal, max_evaluations=12) as optimizer:
            assert optimizer.pending.tolist() == points.tolist()
            f, g, _ = zip(*[PROBLEM.evaluate(x) for x in points], strict=True)
            optimizer.tell(np.nextafter(points, 50), f, g)  # as after a trip through a CSV file
    assert optimizer.done
    assert optimizer.result.history.equals(finish(new(max_evaluations=12), 3).history)


def test_points_that_an_earlier_process_lost_are_replaced(tmp_path):
    first = new(journal=tmp_path / "lab.jsonl")
    tell(first, first.ask(2))
    lost = first.ask(3)
    result = finish(new(journal=tmp_path / "lab.jsonl"), 2)
    assert result.nfev == 40 and result.fun == pytest.approx(PROBLEM.optimum, rel=1e-3)
    assert not set(lost[:, 0]) & set(result.history.x0)
    with pytest.raises(heco.InputError, match="taken over"):
        tell(first, lost)


def test_a_replay_that_takes_another_way_keeps_every_point(tmp_path):
    journal = tmp_path / "lab.jsonl"
    first = finish(new(journal=journal, max_evaluations=12), 3)
    journal.write_text(re.sub(r'"seed": \[\d+', '"seed": [7', journal.read_text()))  # as other last bits would do
    second = finish(new(journal=journal, seed=None), 3)
    assert second.history[:12].equals(first.history)
    assert second.nfev == 40 and second.fun == pytest.approx(PROBLEM.optimum, rel=1e-4)


def test_it_starts_from_evaluations_that_the_user_has():
    optimizer = new(max_evaluations=10)
    points = [14.2, 1.0] + 0.1 * np.random.default_rng(0).random((5, 2))
    tell(optimizer, points)
    tell(optimizer, points[:2])
    assert optimizer.result.nfev == 5 and not optimizer.result.success
    assert finish(optimizer).fun == pytest.approx(PROBLEM.optimum, rel=1e-3)


def test_it_ends_when_a_small_space_is_exhausted():
    optimizer = heco.Optimizer([(0, 2), (5, 6)], integrality=True, seed=1)
    while not optimizer.done:
        points = optimizer.ask(4)
        assert len(points)
        optimizer.tell(points, points.sum(axis=1), notes=[{"by": "me"}] * len(points))
    assert optimizer.result.x.tolist() == [0, 5] and optimizer.history.by.tolist() == ["me"] * 6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[14, 1]] * 3, [1, 1, 1], np.zeros((2, 3))), "g must have shape (3, 2)"),
        (([[14, 1]], [1, 2], [0, 0]), "f must have shape (1,)"),
        (([14, 1], 1), "tell needs g"),
        (([14, 1], "1", [0, 0]), "f must be real numbers"),
        (([14, 1, 1], 1, [0, 0]), "X must have shape (n, 2)"),
        (([[14, 1], [0, 1]], [1, 1], np.zeros((2, 2))), "X[1, 0] = 0.0 is outside"),
        (([14.5, 1], 1, [0, 0]), "whole numbers"),
        (([[14, 1]] * 2, [1, 2], np.zeros((2, 2))), "told before, with other values"),
    ],
)
def test_a_bad_tell_is_named_and_records_nothing(arguments, message):
    optimizer = new(integrality=[1, 0])
    with pytest.raises(heco.InputError, match=re.escape(message)):
        optimizer.tell(*arguments)
    assert optimizer.history.empty


def test_an_abandoned_optimizer_leaves_no_thread():
    gc.collect()
    before = set(threading.enumerate())
    optimizer = new()
    [thread] = set(threading.enumerate()) - before
    del optimizer
    thread.join(60)
    assert not thread.is_alive()
