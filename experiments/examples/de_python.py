"""Differential evolution with the feasibility rule, in Python."""

import numpy as np


def search(task, population=50, F=0.7, CR=0.9):
    rng, (lower, upper) = task.rng, task.bounds.T

    def standing(points):
        """The objective and the violation of each point. An undefined point is worse than any other."""
        f, g, h = task.evaluate(points)
        v = np.maximum(g, 0).sum(axis=1) + np.maximum(np.abs(h) - task.tolerance, 0).sum(axis=1)
        return f, np.where(np.isnan(f + v), np.inf, v)

    x = rng.uniform(lower, upper, (population, task.dimension))
    f, v = standing(x)
    while True:  # heco ends the function when the budget is spent
        a, b, c = x[rng.integers(population, size=(3, population))]
        crossed = rng.random(x.shape) < CR
        crossed[np.arange(population), rng.integers(task.dimension, size=population)] = True
        trial = np.where(crossed, a + F * (b - c), x)
        trial = np.where(trial < lower, (x + lower) / 2, np.where(trial > upper, (x + upper) / 2, trial))

        trial_f, trial_v = standing(trial)
        wins = (trial_v < v) | ((trial_v == v) & (trial_f <= f))
        x[wins], f[wins], v[wins] = trial[wins], trial_f[wins], trial_v[wins]
