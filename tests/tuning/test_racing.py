"""The tuner alone, on made-up algorithms whose best setting is known."""

import math
import random

import numpy as np
import pytest

from heco import InputError
from heco.tuning.ablation import Ablation
from heco.tuning.history import FAILED, Outcome, ranks_of
from heco.tuning.model import importance
from heco.tuning.race import clearly_worse
from heco.tuning.space import Space
from heco.tuning.tuner import Tuner
from heco.tuning.verdict import compare

SPACE = Space.parse(
    {
        "F": {"real": [0, 1]},
        "idle": {"real": [0, 1]},
        "strategy": {"choice": ["rand", "pbest"]},
        "p": {"real": [0, 1], "when": {"strategy": ["pbest"]}},
    }
)
DEFAULT = {"F": 0.2, "idle": 0.5, "strategy": "rand"}


def bowl(values, instance, scale=lambda problem: 1):
    """Best at F = 0.7 with pbest and p = 0.3. It crashes above F = 0.9, and is infeasible below 0.1."""
    if values["F"] > 0.9:
        return FAILED
    noise = random.Random(repr((values, instance))).gauss(0, 0.02)
    loss = 3 * (values["F"] - 0.7) ** 2 + (values.get("p", 0.7) - 0.3) ** 2 + noise
    return Outcome(1.0, -100.0) if values["F"] < 0.1 else Outcome(0.0, loss * scale(instance.problem))


def drive(history, steps, run=bowl, workers=1):
    """Runs end in a random order. Returns how many could run at once, at each moment."""
    rng, queue, running, widths = random.Random(workers), [], [], []
    for _ in steps:
        queue += history.to_do
        history.to_do.clear()
        while queue and len(running) < workers:
            running.append(queue.pop(0))
        widths.append(len(running))
        ended = running.pop(rng.randrange(len(running)))
        history.outcomes[ended] = run(history.settings[ended.setting], ended.instance)
    return widths


def tuned(budget=400, space=SPACE, default=DEFAULT, **options):
    tuner = Tuner(space, default, problems=3, budget=budget, seed=1)
    tuner.widths = drive(tuner.history, tuner.tune(), **options)
    return tuner


@pytest.fixture(scope="module")
def tuner():
    return tuned(1000, workers=8)


def test_it_finds_the_best_setting_and_what_matters(tuner):
    assert tuner.best["strategy"] == "pbest"
    assert (tuner.best["F"], tuner.best["p"]) == pytest.approx((0.7, 0.3), abs=0.1)
    shares = importance(SPACE, tuner.history)
    assert shares["F"] > 0.5 and shares["idle"] < 0.03


def test_noise_gives_no_importance():
    noisy = tuned(300, run=lambda *run: Outcome(0.0, random.Random(repr(run)).random()))
    assert np.isnan(list(importance(SPACE, noisy.history).values())).all()


def test_it_has_work_for_eight_workers(tuner):
    assert np.mean(tuner.widths) > 0.95 * 8


def test_neither_the_workers_nor_the_scales_of_problems_change_its_course():
    usual = tuned(200).history
    for options in ({"workers": 50}, {"run": lambda *run: bowl(*run, scale=lambda problem: 1000.0**problem)}):
        other = tuned(200, **options).history
        assert other.settings == usual.settings and list(other.started) == list(usual.started)


@pytest.mark.parametrize("budget", [36, 37, 44, 71, 100])
def test_the_budget_is_used_and_never_exceeded(budget):
    tuner = tuned(budget)
    assert 0.6 * budget <= len(tuner.history.outcomes) == len(tuner.history.started) <= budget
    assert tuner.history.settings[0] == DEFAULT and 0 in tuner.races[0].entrants


def test_a_budget_too_small_for_a_race_says_what_would_do():
    with pytest.raises(InputError, match="at least 36"):
        tuned(35)


def test_a_small_space_ends_early_and_a_tie_goes_to_the_default():
    space = Space.parse({"a": {"choice": [1, 2, 3]}})
    assert tuned(300, space, {"a": 2}, run=lambda *_: Outcome(0.0, 1.0)).best == {"a": 2}
    tuner = tuned(300, space, {"a": 2}, run=lambda values, _: Outcome(0.0, values["a"]))
    assert tuner.best == {"a": 1} and len(tuner.history.started) < 100


def test_outcomes_are_ranked_by_the_feasibility_rule():
    outcomes = [FAILED, Outcome(1e-12, -5.0), Outcome(0.0, math.nan), Outcome(0.0, 3.0), Outcome(0.0, 3 + 1e-10)]
    assert ranks_of(outcomes).tolist() == [5, 4, 3, 1.5, 1.5]


def test_equal_settings_are_seldom_removed_and_a_worse_one_is():
    rng = np.random.default_rng(0)

    def removed(shifts):
        return clearly_worse((rng.normal(size=(10, len(shifts))) + shifts).argsort().argsort() + 1.0)

    assert np.mean([removed([0, 0, 0, 0]).any() for _ in range(300)]) < 0.08
    assert removed([0, 0, 5])[2] and removed([5, 0]).tolist() == [True, False]


def test_the_ablation_takes_the_most_helpful_change_first():
    best = {"F": 0.7, "idle": 0.1, "strategy": "pbest", "p": 0.3}
    ablation = Ablation(SPACE, DEFAULT, best, problems=3, budget=1000)
    drive(ablation.history, ablation.walk())
    assert [step.parameter for step in ablation.steps] == ["", "F", "strategy", "idle"]
    assert ablation.steps[2].values["p"] == 0.3 and ablation.steps[-1].values == best
    assert [step.mean_rank for step in ablation.steps[:2]] == [4, 3]
    assert len(ablation.history.started) <= ablation.cost


@pytest.mark.parametrize(
    ("wins", "ties", "losses", "start"),
    [
        (20, 0, 5, "Tuning helped."),
        (15, 0, 10, "Tuning gained nothing that"),
        (0, 25, 0, "Tuning gained nothing that"),
        (2, 0, 20, "Tuning gained nothing, and did harm"),
        (5, 0, 0, "The test has too few runs"),
    ],
)
def test_the_verdict_is_plain(wins, ties, losses, start):
    good, bad = Outcome(0.0, 1.0), FAILED
    pairs = [(good, bad)] * wins + [(good, good)] * ties + [(bad, good)] * losses
    assert compare(pairs, 0.05).sentence("DE", "C01").startswith(start)
