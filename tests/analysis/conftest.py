import pandas as pd
import pytest


@pytest.fixture
def runs_of():
    """Runs from {algorithm: [(objective, violation), …]}, the same on each problem."""

    def make(results, problems=("C01",), dimension=10):
        rows = [
            (algorithm, problem, dimension, run, *result)
            for algorithm, own in results.items()
            for problem in problems
            for run, result in enumerate(own, 1)
        ]
        return pd.DataFrame(rows, columns=["algorithm", "problem", "dimension", "run", "objective", "violation"])

    return make
