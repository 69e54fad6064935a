import re
import runpy
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from heco import InputError, method

F, V = np.array([3.0, 5.0, 1.0, 4.0]), np.array([0.0, 0.0, 2.0, 0.5])


def at_least_one(x):
    return x[0], max(0.0, 1 - x[0])


def step(parents, rng):
    return parents + rng.normal(size=parents.shape)


def after(generations, populations):
    return next(islice(populations, generations, None))


def test_the_equivalent_objectives():
    assert method.death_penalty(F, V).tolist() == [3, 5, np.inf, np.inf]
    assert method.feasibility_rule(F, V).tolist() == [3, 5, 7, 5.5]
    assert method.feasibility_rule(F[2:], V[2:]).tolist() == [2, 0.5]
    assert method.feasibility_rule(np.array([9.0, 0.0]), np.array([0, 1e-30]))[1] > 9
    assert method.distance_to_best(F, V, w1=2, w2=10).tolist() == [0, 4, 24, 7]
    assert method.distance_to_best(F[2:], V[2:]).tolist() == [5, 0.5]


@pytest.mark.parametrize("search", [method.soco, method.heco])
@pytest.mark.parametrize("equivalent", [method.death_penalty, method.feasibility_rule, method.distance_to_best])
def test_every_equivalent_objective_leads_to_the_optimum(search, equivalent):
    population = after(300, search(at_least_one, [[-1.0]], step, equivalent=equivalent, seed=1))
    assert 1 <= population.max() < 1.05


@pytest.mark.launch
def test_heco_crosses_the_wide_gap_and_soco_does_not(tmp_path, capsys):
    main = runpy.run_path(str(Path(__file__).parents[1] / "experiments/reproduction/wide_gap.py"))["main"]
    main(["--seeds", "1", "--figure", str(tmp_path / "method.png")])
    printed = capsys.readouterr().out
    assert "SOCO crossed in 0 of 1 runs; the least x was 2000" in printed and "HECO crossed in 1 of 1" in printed
    assert (tmp_path / "method.png").stat().st_size


def test_each_subproblem_keeps_the_best_of_its_scaled_sum():
    values = [(0, 10), (300, 3), (1000, 0), (900, 9), (np.nan, 0)]
    populations = method.heco(
        lambda x: values[int(x[0])],
        [[3], [3]],
        lambda parents, rng: [[0], [1], [2], [2], [4]],
        helpers=[method.objective, method.violation],
        weights=lambda t: [[0, 1, 1]] if t == 0 else [[1, 0, 0], [0, 1, 0]],
    )
    assert [each.ravel().tolist() for each in islice(populations, 3)] == [[3], [1], [0, 2]]


@pytest.mark.parametrize("value", [(0, 1), (np.nan, 0)])
def test_a_plateau_does_not_fill_the_memory(value):
    assert len(after(40, method.soco(lambda x: value, [[0]], step, equivalent=method.death_penalty, ties=7))) == 7


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": [1.0]}, "start must have shape (n, variables), not (1,)"),
        ({"weights": [[1, 0, 0]]}, "weights must have shape (n, 2), not (1, 3)"),
        ({"weights": [[1, -1]]}, "at least 0"),
        ({"weights": [[0, 0]]}, "one above 0"),
        ({"ties": 0}, "ties must be"),
        ({"mutate": lambda parents, rng: [[1, 2]]}, "mutate must have shape (n, 1), not (1, 2)"),
        ({"evaluate": lambda x: (0, -1)}, "violation of at least 0"),
        ({"evaluate": lambda x: 0}, "(f, v) of evaluate must have shape"),
        ({"helpers": [lambda f, v: 0]}, "an objective's result must have shape"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        after(1, method.heco(**{"evaluate": at_least_one, "start": [[1.0]], "mutate": step} | options))
