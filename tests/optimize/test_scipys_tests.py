"""SciPy's own tests of `differential_evolution`, run from the installed SciPy against `heco.minimize`."""

import inspect
import re

import pytest
import scipy

import heco

pytestmark = pytest.mark.launch  # they take a tenth of the time that `make check` has
theirs = pytest.importorskip("scipy.optimize.tests.test__differential_evolution")
TESTS = [
    name
    for name, test in vars(theirs.TestDifferentialEvolutionSolver).items()
    if name.startswith("test_") and re.search(r"\bdifferential_evolution[,(]", inspect.getsource(test))
]
DIFFERENT = {
    "test_invalid_functional": "wants a RuntimeError in SciPy's words, where bad input is an InputError here",
    "test_vectorized": "the same, and SciPy's warnings word for word",
    "test_strategy_fn": "wants its own mutation function to be called",
    "test_intermediate_result": "wants the first ten generations to be the same with and without `maxiter`",
    "test_integrality": "wants two searches to agree in the last bit of f",
}


@pytest.mark.skipif(not scipy.__version__.startswith("1.17."), reason="another SciPy has other tests")
@pytest.mark.filterwarnings("ignore:heco.minimize ignores")
@pytest.mark.parametrize("name", [name for name in TESTS if name not in DIFFERENT])
def test_it_passes(name, monkeypatch):
    monkeypatch.setattr(theirs, "differential_evolution", heco.minimize)
    case = theirs.TestDifferentialEvolutionSolver()
    case.setup_method()
    try:
        getattr(case, name)()
    finally:
        case.teardown_method()
