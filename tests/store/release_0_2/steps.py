import numpy as np


def step(task, x, size):
    return np.clip(task.rng.normal(x, size), *task.bounds.T)
