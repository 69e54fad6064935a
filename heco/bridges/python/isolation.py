"""Keeping one run of a user's code from leaving traces in the next, or in the caller's process.

A process for each run would be tighter, but costs a second where it cannot be forked, and hides from debuggers.
"""

import gc
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from functools import lru_cache
from pathlib import Path

import numpy as np
from threadpoolctl import ThreadpoolController

from heco.bridges.identity.footprint import Footprint, traced
from heco.bridges.python.compilations import compilations_kept
from heco.bridges.python.generators import globally_seeded


@contextmanager
def isolated(folder: Path | None = None) -> Iterator[Footprint]:
    """Undo what the block does to the interpreter's shared state. It starts in `folder`, if this machine has it."""
    with (
        chdir(folder if folder and folder.is_dir() else Path.cwd()),
        _environment_kept(),
        warnings.catch_warnings(),
        np.errstate(all="warn", under="ignore"),
        redirect_stdout(sys.stdout),
        redirect_stderr(sys.stderr),
        globally_seeded(0),  # so that data drawn at import is the same in every run
        compilations_kept(),
        _garbage_collected(),
        traced() as footprint,
    ):
        path = list(sys.path)
        try:
            yield footprint
        finally:
            for name in footprint.modules():
                del sys.modules[name]
            sys.path[:] = path


@contextmanager
def repeatable(seed: Sequence[int]) -> Iterator[None]:
    """Random numbers follow from `seed`, and BLAS has one thread, since the order of its sums follows their number."""
    with globally_seeded(seed), _thread_pools(len(sys.modules)).limit(limits=1):
        yield


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """Finding them is slow, and only an import brings more."""
    return ThreadpoolController()


@contextmanager
def _environment_kept() -> Iterator[None]:
    before = dict(os.environ)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before.items() - os.environ.items())


@contextmanager
def _garbage_collected() -> Iterator[None]:
    """A dropped module is a cycle, which would hold its arrays for many runs. Older objects need no look."""
    gc.freeze()
    try:
        yield
    finally:
        gc.collect()
        gc.unfreeze()
