"""How the SHADE family learns: competing strategies, and each one's memory of the F and CR that succeeded."""

import math
from typing import NamedTuple

import numpy as np

from heco.numerics.jit import kernel
from heco.numerics.lanes import maximum, minimum
from heco.numerics.random import Random, cauchy, uniform

STRATEGIES = 4
_PRIOR_SUCCESSES = 2  # n₀
_LEAST_SHARE = 1 / 20  # δ


class Choices(NamedTuple):
    """What each trial of a generation was made with."""

    strategy: np.ndarray
    scale: np.ndarray  # F
    rate: np.ndarray  # CR


class Memory(NamedTuple):
    """A row for each strategy."""

    scale: np.ndarray  # M_F
    rate: np.ndarray  # M_CR
    written: np.ndarray  # how many slots have been written, in a circle
    sums: np.ndarray  # over this generation's successes: Σ w, Σ w·CR, Σ w·F, Σ w·F² and Σ w·CR², for gains w


def new_choices(trials: int) -> Choices:
    return Choices(np.zeros(trials, np.uint8), np.zeros(trials), np.zeros(trials))


def new_memory(slots: int, strategies: int = STRATEGIES) -> Memory:
    scale, rate = np.full((2, strategies, slots), 0.5)
    return Memory(scale, rate, np.zeros(strategies, np.int64), np.zeros((strategies, 5)))


def new_successes() -> np.ndarray:
    """n_k + n₀ for each strategy."""
    return np.full(STRATEGIES, float(_PRIOR_SUCCESSES))


@kernel
def choose_strategy(random: Random, successes: np.ndarray) -> int:
    """Equation 27 of the HECO-DE paper."""
    first = successes[0]
    second = first + successes[1]
    third = second + successes[2]
    draw = uniform(random) * (third + successes[3])
    return int(draw >= first) + int(draw >= second) + int(draw >= third)


@kernel
def reset_if_lopsided(successes: np.ndarray) -> None:
    a, b, c, d = successes[0], successes[1], successes[2], successes[3]
    if minimum(minimum(a, b), minimum(c, d)) < _LEAST_SHARE * (a + b + c + d):
        for k in range(STRATEGIES):
            successes[k] = _PRIOR_SUCCESSES


@kernel
def draw_scale(random: Random, centre: float, least: float = 0.0) -> float:
    """Cauchy around the centre, drawn again until it is above `least`, and capped at 1."""
    while True:
        scale = centre + 0.1 * cauchy(random)
        if scale > least:
            return minimum(scale, 1.0)


@kernel
def as_rate(value: float) -> float:
    return minimum(maximum(value, 0.0), 1.0)


@kernel
def note_choice(choices: Choices, trial: int, strategy: int, scale: float, rate: float) -> None:
    choices.strategy[trial], choices.scale[trial], choices.rate[trial] = strategy, scale, rate


@kernel
def note_success(memory: Memory, choices: Choices, trial: int, gain: float) -> None:
    add_success(memory.sums[choices.strategy[trial]], choices.scale[trial], choices.rate[trial], gain)


@kernel
def add_success(sums: np.ndarray, scale: float, rate: float, gain: float) -> None:
    sums[0] += gain
    sums[1] += gain * rate
    sums[2] += gain * scale
    sums[3] += gain * scale * scale
    sums[4] += gain * rate * rate


@kernel
def forget_successes(sums: np.ndarray) -> None:
    sums[0] = sums[1] = sums[2] = sums[3] = sums[4] = 0.0


@kernel
def remember(memory: Memory, k: int) -> bool:
    """Write strategy k's next slot: the mean CR and the Lehmer mean F. False if it had no gain to weigh them by."""
    sums = memory.sums[k]
    gained = sums[3] > 0 and sums[0] < math.inf
    if gained:
        slot = memory.written[k] % memory.scale.shape[1]
        memory.rate[k, slot], memory.scale[k, slot] = sums[1] / sums[0], sums[3] / sums[2]
        memory.written[k] += 1
    forget_successes(sums)
    return gained
