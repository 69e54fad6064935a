import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from heco import InputError, get_problem
from heco.problems import function_problem
from heco.solvers import ALGORITHMS, solve, subproblems
from heco.solvers.points import undefined_row

HECO_DE = ALGORITHMS["heco_de"]


def equation_32(equivalent, weights, f, v):
    """Straight from the paper."""
    feasible = v == 0
    e = {
        subproblems.DISTANCE_TO_BEST: np.abs(f - f[np.lexsort((f, v))[0]]),
        subproblems.OBJECTIVE: f,
        subproblems.FEASIBILITY_RULE: np.where(feasible, f, v + (f[feasible].max() if feasible.any() else 0)),
    }[equivalent]
    return sum(w * (term - term.min()) / (np.ptp(term) or 1) for w, term in zip(weights, (e, v, f), strict=True))


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.lists(st.tuples(st.integers(-9, 9), st.integers(0, 3)), min_size=2, max_size=20),
    st.sampled_from(range(3)),
    st.integers(1, 20),
)
def test_scores_are_equation_32_whatever_undefined_points_stand_by(points, equivalent, i):
    f, v = np.array(points, float).T
    weights = subproblems.weights(i, 20, 0.3, 0.1)
    assert weights == pytest.approx((0.3 * i / 20, 0.3 * i / 20 + 0.1, 0.7 * (1 - i / 20)))
    q_f, q_v = undefined_row(len(f)), undefined_row(len(f))
    q_f[1 : len(f)], q_v[1 : len(f)] = f[1:], v[1:]
    q = subproblems.extremes_of(q_f, q_v)

    with_trial = subproblems.subproblem(equivalent, weights, subproblems.including(q, f[0], v[0]))
    np.testing.assert_allclose(subproblems.score(with_trial, f, v), equation_32(equivalent, weights, f, v), atol=1e-12)
    with np.errstate(all="ignore"):
        qbest = subproblems.lowest_scoring(subproblems.subproblem(equivalent, weights, q), q_f, q_v)
    expected = equation_32(equivalent, weights, f[1:], v[1:])
    assert qbest >= 1
    assert expected[qbest - 1] == pytest.approx(expected.min(), abs=1e-12)


def test_the_trace_and_first_successes_follow_the_best_point_ever_evaluated():
    seen = []

    def remembered(x):
        seen.append((max(0, 0.99 - x[0]), x[0] + x[1] ** 2))
        return seen[-1][1], [0.99 - x[0]], ()

    outcome = solve(function_problem(remembered, [(-1, 1)] * 2, inequalities=1, optimum=0.99), HECO_DE, {}, 9000, 1)
    expected = [min(seen[:checkpoint]) for checkpoint in outcome.trace_evaluations]
    assert list(zip(outcome.trace_violation, outcome.trace_objective, strict=True)) == expected
    assert outcome.first_feasible == 1 + next(n for n, (v, _) in enumerate(seen) if v == 0)
    assert outcome.first_success == 1 + next(n for n, (v, f) in enumerate(seen) if v == 0 and f - 0.99 <= 1e-4)


def test_defaults_come_from_the_suite_and_the_operators():
    cec2017 = HECO_DE.parameters(get_problem("cec2017/C01", 30, 1), {"lambda": 20.0, "gamma": None})
    assert repr(list(cec2017.values())) == "[20, 0.1, 360, 'authors', 'immediate']"
    cec2006 = HECO_DE.parameters(get_problem("cec2006/g01"), {"operators": "text"})
    assert list(cec2006.values()) == [45, 0.7, 450, "text", "deferred"]
    assert HECO_DE.parameters(get_problem("cec2017/C01", 4, 1), {"lambda": 60})["population"] == 60
    assert HECO_DE.parameters(get_problem("cec2017/C01", 4, 1), {"population": 8})["lambda"] == 8


@pytest.mark.parametrize(
    ("given", "message"),
    [({"lambda": 3}, "choice is 4"), ({"gamma": -1}, "choice is 0"), ({"operators": "txt"}, "choice is 'text'")],
)
def test_bad_parameters_name_the_nearest_choice(given, message):
    with pytest.raises(InputError, match=message):
        HECO_DE.parameters(get_problem("cec2006/g01"), given)


@pytest.mark.parametrize("name", ["C12", "C15", "C20"])
def test_runs_cannot_be_told_from_the_authors(name, data_folder):
    theirs = pd.read_csv(data_folder / "published/authors_cec2017_runs.csv")
    theirs = theirs.query("algorithm == 'HECO-DE' and problem == @name and dimension == 10")
    problem = get_problem(f"cec2017/{name}", 10, "official")
    ours = [solve(problem, HECO_DE, {}, problem.budget, seed).objective for seed in range(25)]
    same_to_four_decimals = np.round(np.median(ours), 4) == np.round(theirs.objective.median(), 4)
    assert same_to_four_decimals or stats.ranksums(ours, theirs.objective).pvalue > 0.01
