import numpy as np
import pytest

from heco.numerics.random import seeded
from heco.numerics.rows import aligned_copy
from heco.solvers import adaptation, operators
from heco.solvers.points import new_members, sort_members
from heco.solvers.run import Box

BOX = Box(aligned_copy(np.zeros(4)), aligned_copy(np.full(4, 10.0)))


@pytest.mark.parametrize(
    ("repair", "expected"),
    [
        (operators.clip, [0, 5, 10, 0]),
        (operators.reflect, [1, 5, 7, 10]),
        (operators.fold, [1, 5, 7, 4]),
        (lambda trial, box: operators.step_back(trial, aligned_copy(np.full(4, 2.0)), box), [1, 5, 6, 1]),
    ],
)
def test_ways_back_into_the_box(repair, expected):
    trial = aligned_copy(np.array([-1.0, 5, 13, -24]))
    repair(trial, BOX)
    assert trial.tolist() == [*expected, 0, 0, 0, 0]


def test_a_segment_wraps_around():
    trial = np.ones(16)
    operators.cross_segment(trial, np.zeros(16), dimension=10, start=8, length=3)
    assert trial[:10].tolist() == [1, 0, 0, 0, 0, 0, 0, 0, 1, 1]


@pytest.mark.filterwarnings("ignore:overflow")  # the generator's arithmetic wraps around on purpose
def test_crossovers_keep_the_share_that_their_rate_says():
    random, trials = seeded(1), np.ones((300, 16))
    for trial in trials:
        operators.cross_binomial(random, trial, np.zeros(16), rate=0.25, forced=3)
    assert trials[:, 3].all()
    assert np.delete(trials, 3, axis=1).mean() == pytest.approx(0.25, abs=0.03)
    assert np.mean([operators.streak(random, 0.9, 1000) for _ in range(1000)]) == pytest.approx(9, abs=1)
    assert operators.streak(random, 1.0, 10) == 10


def test_memory_takes_the_weighted_and_the_lehmer_mean():
    memory, choices = adaptation.new_memory(slots=2), adaptation.new_choices(2)
    for trial, (scale, rate, gain) in enumerate([(0.2, 0.1, 1.0), (0.6, 0.9, 3.0)]):
        adaptation.note_choice(choices, trial, 1, scale, rate)
        adaptation.note_success(memory, choices, trial, gain)
    assert [adaptation.remember(memory, k) for k in (0, 1, 1)] == [False, True, False]
    assert (*memory.scale[1], *memory.rate[1]) == pytest.approx((1.12 / 2, 0.5, 2.8 / 4, 0.5))


@pytest.mark.parametrize(("counts", "expected"), [([34, 2, 2, 2], [34, 2, 2, 2]), ([35, 2, 2, 2], [2, 2, 2, 2])])
def test_counts_start_again_when_a_share_falls_below_a_twentieth(counts, expected):
    successes = np.array(counts, float)
    adaptation.reset_if_unbalanced(successes)
    assert successes.tolist() == expected


def test_sorting_is_by_two_keys_and_stable():
    first, second = np.random.default_rng(0).integers(0, 3, (2, 40)).astype(float)
    members = new_members(40)
    sort_members(members, first, second)
    assert members.tolist() == np.lexsort((second, first)).tolist()
