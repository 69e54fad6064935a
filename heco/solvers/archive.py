"""An archive of beaten parents, which widens the choice of difference vectors."""

from typing import NamedTuple

import numpy as np

from heco.numerics.jit import kernel
from heco.numerics.random import Random, below
from heco.numerics.rows import aligned_zeros, copy_row
from heco.problems import Problem


class Archive(NamedTuple):
    x: np.ndarray
    size: np.ndarray  # one number, in an array so that compiled code can change it


def new_archive(problem: Problem, capacity: int) -> Archive:
    return Archive(aligned_zeros(capacity, problem.dimension), np.zeros(1, np.int64))


@kernel
def add_to_archive(archive: Archive, x: np.ndarray) -> None:
    copy_row(archive.x[archive.size[0]], x)
    archive.size[0] += 1


@kernel
def trim_archive(random: Random, archive: Archive, limit: int) -> None:
    """Delete entries at random until at most `limit` remain."""
    while archive.size[0] > limit:
        copy_row(archive.x[below(random, archive.size[0])], archive.x[archive.size[0] - 1])
        archive.size[0] -= 1
