import numpy as np
import pytest

from heco.store import Store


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
