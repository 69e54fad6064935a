"""`minimize` with a journal, with f, g and h from one call, and with busy workers."""

import json
import pickle
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import heco

BOX = [(-2, 2), (-1, 3)]


def simulate(x):
    return np.cos(3 * x[0]) + (x[1] - 1.5) ** 4, [x[0] ** 2 + x[1] ** 2 - 2], [x[0] * x[1] - 0.3]


class Counted:
    """It is interrupted in the call after `most`."""

    def __init__(self, function=simulate, most=None):
        self.function = function
        self.most = most
        self.points = []

    def __call__(self, x):
        if len(self.points) == self.most:
            raise KeyboardInterrupt
        self.points.append(tuple(x))
        return self.function(x)


def solve(fun=simulate, bounds=BOX, **options):
    usual = {"inequalities": 1, "equalities": 1, "max_evaluations": 25, "seed": 1}
    return heco.minimize(fun, bounds, **usual | options)


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "wing.jsonl"


@pytest.mark.parametrize(
    "way", [{}, {"workers": map}, {"max_evaluations": 1200, "vectorized": True}, {"algorithm": "heco_de"}], ids=str
)
def test_one_call_for_f_g_and_h_is_the_problem_with_scipys_constraints(way):
    constraints = [
        NonlinearConstraint(lambda x: simulate(x)[1], -np.inf, 0),
        NonlinearConstraint(lambda x: simulate(x)[2], 0, 0),
    ]
    apart = solve(lambda x: simulate(x)[0], constraints=constraints, inequalities=None, equalities=None, **way)
    together = solve(**way)
    assert (together.x.tolist(), together.fun, together.nfev) == (apart.x.tolist(), apart.fun, apart.nfev)
    assert [part.tolist() for part in together.constr] == [part.tolist() for part in apart.constr]


def test_a_cheap_constraint_can_guard_the_one_call():
    fun = Counted()
    result = solve(fun, constraints=LinearConstraint([1, 0], ub=0.5, keep_feasible=True))
    assert max(x for x, _ in fun.points) <= 0.5 and len(fun.points) < result.nfev


@pytest.mark.parametrize(
    ("fun", "message"),
    [(lambda x: 1.0, r"must return \(f, g, h\)"), (lambda x: (1.0, [], [1, 2]), r"lengths \(1, 1\).*not \(0, 2\)")],
)
def test_a_wrong_result_of_the_one_call_is_named(fun, message):
    with pytest.raises(heco.InputError, match=message):
        solve(fun)


def test_the_history_has_every_evaluation():
    fun = Counted(lambda x: simulate(x) if x[0] < 0.2 or x[1] < 2 else (np.nan, [np.nan], [np.nan]))
    result = pickle.loads(pickle.dumps(solve(fun, x0=[1, 3], max_evaluations=40)))
    history = result.history
    assert list(history) == ["x0", "x1", "f", "g0", "h0", "violation", "feasible"]
    assert list(zip(history.x0, history.x1, strict=True)) == fun.points
    assert history.violation[0] == np.inf and history.f[history.feasible].min() == result.fun
    assert "history" not in str(result)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"integrality": [0, 1]},
        {"algorithm": "heco_de", "max_evaluations": 60},
        {"max_evaluations": 60, "tol": 1e-3},
        {"constraints": {"type": "ineq", "fun": lambda x: x + 1.5}},
    ],
    ids=["surrogates", "integers", "heco_de", "finite differences", "sizes unknown"],
)
def test_a_broken_call_ends_as_the_unbroken_one(journal, options):
    unbroken = solve(**options)
    points = []
    for most in (1, 7, 9):
        fun = Counted(most=most)
        with pytest.raises(KeyboardInterrupt) as caught:
            solve(fun, journal=journal, **options)
        points += fun.points
        assert caught.value.result.nfev == len(points)
    fun = Counted()
    result = solve(fun, journal=journal, **options | {"seed": None})
    points += fun.points
    assert len(set(points)) == len(points) == result.nfev == len(result.history)
    assert (result.x.tolist(), result.fun) == (unbroken.x.tolist(), unbroken.fun)

    content = journal.read_bytes()
    assert solve(Counted(most=0), journal=journal, **options).fun == result.fun
    assert journal.read_bytes() == content


@pytest.mark.parametrize("options", [{}, {"algorithm": "heco_de"}, {"algorithm": "lshade44"}, {"polish": False}])
def test_a_larger_budget_continues_and_a_smaller_one_loses_nothing(journal, options):
    fun = Counted()
    first = solve(fun, journal=journal, max_evaluations=20, **options)
    second = solve(fun, journal=journal, max_evaluations=50, **options)
    assert len(set(fun.points)) == len(fun.points) == second.nfev > 45
    assert (second.violation, second.fun) <= (first.violation, first.fun)
    pd.testing.assert_frame_equal(second.history[: first.nfev], first.history)
    smaller = solve(Counted(most=0), journal=journal, max_evaluations=5, **options)
    assert smaller.nfev == second.nfev and (smaller.violation, smaller.fun) <= (second.violation, second.fun)
    if not options:
        assert second.fun == solve(max_evaluations=50).fun


@pytest.mark.parametrize(
    ("change", "repeated"),
    [
        (lambda content: content[:-9], 1),
        (lambda content: content[:-30] + bytes(30), 1),
        (lambda content: content[:-1], 0),
        (lambda content: content[:20], 10),
        (lambda content: b"\xef\xbb\xbf" + content.replace(b"\n", b"\r\n\r\n"), 0),
    ],
    ids=["cut", "zeroed", "no newline", "cut header", "saved on Windows"],
)
def test_a_cut_or_resaved_journal_goes_on(journal, change, repeated):
    solve(journal=journal, max_evaluations=10)
    journal.write_bytes(change(journal.read_bytes()))
    fun = Counted()
    result = solve(fun, journal=journal, max_evaluations=12)
    assert len(fun.points) == 2 + repeated and result.fun == solve(max_evaluations=12).fun
    assert len([json.loads(line) for line in journal.read_bytes().splitlines() if line]) == 13


@pytest.mark.parametrize(
    ("options", "change", "message"),
    [
        ({"bounds": [(-2, 2), (-1, 4)]}, bytes, "another problem: it has bounds"),
        ({"inequalities": 2}, bytes, "it has inequalities = 1, not 2"),
        ({"integrality": [1, 0]}, bytes, "another problem"),
        ({"tolerance": 0.1}, bytes, "another problem"),
        ({"constraints": LinearConstraint([1, 1], 0)}, bytes, "another problem"),
        ({"seed": 2}, bytes, "another seed"),
        ({}, lambda content: b"span,mass", "not a journal"),
        ({}, lambda content: content + b"}\n", "line 5 .* is damaged"),
        ({}, lambda content: content.replace(b'"f"', b"f", 1), "line 2 .* is damaged"),
        ({}, lambda content: content.replace(b'"x": [', b'"x": [0, ', 1), "line 2 .* is damaged"),
    ],
)
def test_another_file_is_refused_and_left_as_it_is(journal, options, change, message):
    solve(journal=journal, max_evaluations=4)
    content = change(journal.read_bytes()[:-5])
    journal.write_bytes(content)
    with pytest.raises(heco.InputError, match=message):
        solve(Counted(most=0), journal=journal, **options)
    assert journal.read_bytes() == content


SCRIPT = """
import multiprocessing, os, sys, time
import numpy as np
import heco

class Mine(Exception):
    pass

def fun(x):
    with open("calls", "a") as file:
        print(x[0], os.getpid(), np.random.random(), file=file)
    if x[0] == 0.25:
        raise Mine
    while os.path.exists("stall") and len(open("calls").readlines()) > 8:
        time.sleep(0.05)
    return np.sum(np.cos(3 * x))

multiprocessing.set_start_method(sys.argv[1])  # with no test of __name__ before it
print(heco.minimize(fun, [(0, 2)] * 3, workers=2, seed=1, max_evaluations=20, tol=1e-9, journal="j.jsonl").fun)
try:
    heco.minimize(fun, [(0, 2)], workers=2, x0=[0.25])
except Mine:
    print("mine")
"""


def calls_in(folder):
    path = folder / "calls"
    return [line.split() for line in path.read_text().splitlines()] if path.exists() else []


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.launch
def test_workers_of_any_kind_draw_numbers_of_their_own_and_a_killed_call_goes_on(tmp_path):
    psutil = pytest.importorskip("psutil")
    script = tmp_path / "script.py"
    script.write_text(SCRIPT)
    whole, killed = tmp_path / "whole", tmp_path / "killed"
    whole.mkdir()
    killed.mkdir()
    expected = subprocess.check_output([sys.executable, script, "spawn"], cwd=whole)
    assert expected.endswith(b"mine\n")
    draws = [draw for _, _, draw in calls_in(whole)]
    assert len(set(draws)) == len(draws) == 21

    (killed / "stall").touch()
    command = [sys.executable, script, "fork"]
    with subprocess.Popen(command, cwd=killed) as process:
        try:
            wait_for(lambda: len(calls_in(killed)) > 8)
            with pytest.raises(heco.InputError, match="in use by another process"):
                heco.minimize(sum, [(0, 2)] * 3, journal=killed / "j.jsonl")
            workers = psutil.Process(process.pid).children()
        finally:
            process.send_signal(signal.SIGKILL)
    wait_for(lambda: not any(worker.is_running() and worker.status() != "zombie" for worker in workers))
    recorded = len((killed / "j.jsonl").read_text().splitlines()) - 1
    before = len(calls_in(killed))
    (killed / "stall").unlink()
    assert subprocess.check_output(command, cwd=killed) == expected
    assert recorded >= 7 and len(calls_in(killed)) - before == 21 - recorded
    assert calls_in(killed)[0][2] == draws[0]


def test_a_stopped_run_keeps_the_results_of_calls_that_were_under_way(tmp_path):
    def fun(x):
        (tmp_path / f"call {x[0]} {x[1]}").touch()
        return simulate(x)

    result = solve(fun, workers=3, asynchronous=True, callback=lambda x: True)
    assert result.nfev == len(list(tmp_path.iterdir())) < 25


def test_asynchronous_workers_go_on_while_one_call_is_slow(tmp_path, journal):
    def fun(x):
        (tmp_path / f"call {x[0]} {x[1]}").touch()
        if x.tolist() == [0, 0]:
            wait_for(lambda: len(list(tmp_path.glob("call *"))) == 30)
        return simulate(x)

    result = solve(fun, x0=[0, 0], workers=3, asynchronous=True, max_evaluations=30, journal=journal)
    assert result.nfev == 30 and result.history.query("x0 == 0 and x1 == 0").index[0] >= 27
    assert result.violation == result.history.violation.min() < 0.01
    assert solve(x0=[0, 0], workers=3, asynchronous=True, max_evaluations=35, journal=journal).nfev == 35
