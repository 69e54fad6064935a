"""The parts of the rivals that a plain NumPy expression can check. test_field.py checks whole runs."""

import numpy as np
import pytest

from heco import InputError, get_problem
from heco.problems import SUITES, function_problem
from heco.solvers import ALGORITHMS, ranked_list, solve
from heco.solvers.points import new_members, new_points
from heco.study import load_study

PROBLEM = get_problem("cec2006/g24")


def tied_points(random, count):
    points = new_points(PROBLEM, count)
    points.f[:count], points.v[:count] = random.integers(0, 6, (2, count))
    return points


def keys(listed, size, level):
    f, v = listed.points.f[listed.rows[:size]], listed.points.v[listed.rows[:size]]
    return [(0, f[k]) if v[k] <= level else (1, v[k]) for k in range(size)]


@pytest.mark.parametrize("level", [0, 2, 9])
def test_a_ranked_list_stays_ranked_while_it_changes(level):
    random, size = np.random.default_rng(level), 40
    listed, newcomers = (
        ranked_list.new_ranked_list(tied_points(random, size), new_members(size)),
        tied_points(random, size),
    )
    while size > 1:
        ranked_list.rank(listed, size, level)
        ranked_list.overwrite(listed, size, level, random.integers(size), newcomers, size - 1)
        before = keys(listed, size, level)
        assert sorted(listed.order[:size]) == list(range(size))
        assert [before[position] for position in listed.order[:size]] == sorted(before)
        assert before.pop(listed.order[size - 1]) >= max(before)
        ranked_list.drop_worst(listed, size)
        size -= 1
        assert keys(listed, size, level) == before
        assert [before[position] for position in listed.order[:size]] == sorted(before)


def test_a_ranked_list_is_arranged_by_rank_and_knows_its_quantiles():
    listed = ranked_list.new_ranked_list(tied_points(np.random.default_rng(0), 25), new_members(25)[::-1])
    before = keys(listed, 25, 2)
    ranked_list.rank_afresh(listed, 25, 2)
    ranked_list.arrange(listed, 25)
    assert keys(listed, 25, 2) == sorted(before)
    assert [ranked_list.nth_violation(listed, 25, n, np.zeros(25)) for n in range(25)] == sorted(listed.points.v[:25])


@pytest.mark.parametrize(
    ("name", "population"),
    [("cl_srde", 600), ("rdex", 300), ("rde26", 299), ("ude_iv", 100), ("colshade", 540), ("heco_pde", 360)],
)
def test_populations_at_30d_are_those_of_the_programs(name, population):
    assert ALGORITHMS[name].parameters(get_problem("cec2017/C01", 30, instance=1), {})["population"] == population


def trials_of_heco_pde(dimension, projection):
    seen = []
    problem = function_problem(lambda x: seen.append(x.copy()) or (len(seen), (), ()), [(-1, 1)] * dimension)
    solve(problem, ALGORITHMS["heco_pde"], {"population": 12, "projection": projection}, 400, 1)
    return np.array(seen[:12]), np.array(seen[12:])


def test_a_projection_keeps_the_first_five_principal_components():
    """Every trial is worse than all before it, so the population stays, and both runs make the same mutants."""
    (members, plain), (_, projected) = trials_of_heco_pde(9, False), trials_of_heco_pde(9, True)
    changed = (plain != projected).any(axis=1)
    assert changed.mean() == pytest.approx(0.1, abs=0.04)
    for mutant, found in zip(plain[changed], projected[changed], strict=True):
        cloud = np.vstack([members, mutant])
        centre = cloud.mean(axis=0)
        axes = np.linalg.svd(cloud - centre)[2][:5]
        expected = centre + axes.T @ axes @ (mutant - centre)
        assert found == pytest.approx(np.where(abs(expected) > 1, 2 * np.sign(expected) - expected, expected))


@pytest.mark.parametrize("value", [1, "yes"])
def test_projection_is_true_or_false(value):
    with pytest.raises(InputError, match="projection must be true or false"):
        ALGORITHMS["heco_pde"].parameters(PROBLEM, {"projection": value})


def test_only_a_short_run_of_eps_mag_es_has_a_schedule_and_an_identity_of_its_own():
    def parameters(*arguments):
        return [cell.parameters for cell in load_study(["algorithm=eps_mag_es", "instance=1", *arguments]).cells]

    at_10d = "dimensions=[10]", "problems=[C01]"
    assert parameters(*at_10d) == [{"population": 40}]
    assert parameters(*at_10d, "max_evaluations=10000") == [{"population": 40, "level_generations": 50}]
    for outline in (each for name in ("cec2017", "cec2006", "cec2020_rw") for each in SUITES[name].outlines):
        assert not ALGORITHMS["eps_mag_es"].derive(outline, {"population": 4}, outline.budget)
