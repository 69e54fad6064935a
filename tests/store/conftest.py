import itertools
import time
from contextlib import contextmanager

import numpy as np
import pytest

from heco.store import Store
from heco.store.folder import Folder


def run_row(number):
    return {
        "id": f"run{number:05}",
        "algorithm": "heco_de",
        "label": "HECO-DE",
        "params": '{"lambda": 20}',
        "revision": "1",
        "suite": "cec2006",
        "instance": "official",
        "problem": "g06",
        "problem_digest": "abc",
        "dimension": 2,
        "run": number,
        "seed": 0,
        "budget": 1000,
        "standard_budget": 500_000,
        "tolerance": 1e-4,
        "optimum": None,
        "objective": number / 3,
        "violation": 0.0,
        "x": np.array([1.0, number]),
        "g": np.array([-1.0]),
        "h": np.empty(0),
        "evaluations": 1000,
        "seconds": 0.5,
        "first_feasible": 7,
        "first_success": None,
        "trace_evaluations": np.array([100, 1000]),
        "trace_objective": np.array([np.inf, number / 3]),
        "trace_violation": np.array([1.0, 0.0]),
        "versions": "{}",
    }


@pytest.fixture
def row():
    return run_row


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "store"


@pytest.fixture
def add_file(folder):
    """Adds one file of these runs, as a launch does that is killed before it can tidy up."""

    def add(numbers):
        before = set(folder.glob("*.parquet"))
        with pytest.raises(KeyboardInterrupt), Store(folder).writer() as writer:
            for number in numbers:
                writer.add(run_row(number))
            raise KeyboardInterrupt
        (new,) = set(folder.glob("*.parquet")) - before
        return new

    return add


@pytest.fixture
def contents():
    return lambda folder: {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def wait_until():
    def wait_until(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.01)

    return wait_until


@pytest.fixture
def before_call(monkeypatch):
    def before_call(methods, number, action):
        """Do `action` just before the given call, counted from 0, of any of these methods of Folder."""
        calls = itertools.count()

        def intercept(method):
            def intercepted(*arguments):
                if next(calls) == number:
                    action()
                return method(*arguments)

            return intercepted

        for name in methods:
            monkeypatch.setattr(Folder, name, intercept(getattr(Folder, name)))

    return before_call


@pytest.fixture
def dying_at(before_call):
    """The block is cut off just before its given change to a store, counted from 0."""

    def die():
        raise SystemExit

    @contextmanager
    def dying_at(step):
        before_call(["write", "delete"], step, die)
        with pytest.raises(SystemExit):
            yield

    return dying_at
