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
from typing import Any
from unittest.mock import patch

import numpy as np
from numba.core.caching import NullCache
from numba.core.dispatcher import Dispatcher
from threadpoolctl import ThreadpoolController

from heco.bridges.identity.fingerprint import Fingerprint
from heco.bridges.identity.footprint import Footprint, traced
from heco.bridges.identity.origins import is_users
from heco.bridges.python.generators import globally_seeded
from heco.errors import InputError


@contextmanager
def isolated(folder: Path | None = None) -> Iterator[Footprint]:
    """Undo what the block does to the interpreter's shared state. It starts in `folder`, if this machine has it."""
    if folder is None or not folder.is_dir():
        folder = Path.cwd()
    with (
        chdir(folder),
        _environment_kept(),
        warnings.catch_warnings(),
        np.errstate(all="warn", under="ignore"),
        redirect_stdout(sys.stdout),
        redirect_stderr(sys.stderr),
        globally_seeded(0),  # so that data drawn at import is the same in every run
        _compilations_kept(),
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


_compiled: dict[tuple[str, Any], Any] = {}  # by a function's fingerprint and signature


class _MemoryCache(NullCache):
    """Numba freezes the globals as they are when it compiles, so that is when a function is identified."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, signature: Any, context: Any) -> Any:
        key = self._key(signature)
        if key is None:
            return None
        return _compiled.get(key)

    def save_overload(self, signature: Any, result: Any) -> None:
        key = self._key(signature)
        if key is not None:
            _compiled[key] = result._replace(metadata=None)  # which Numba would refuse to time twice

    def _key(self, signature: Any) -> tuple[str, Any] | None:
        try:
            return Fingerprint(self._dispatcher).digest, signature
        except InputError:
            return None


@contextmanager
def _compilations_kept() -> Iterator[None]:
    """Each run gets fresh copies of a user's functions. This spares Numba from compiling them again."""
    initialise = Dispatcher.__init__

    def initialise_with_cache(dispatcher: Any, *arguments: Any, **options: Any) -> None:
        initialise(dispatcher, *arguments, **options)
        if is_users(dispatcher.py_func.__code__.co_filename):
            dispatcher._cache = _MemoryCache(dispatcher)
            dispatcher.overloads = {}  # its finaliser would unregister what is in the first dict, which others now use

    with patch.object(Dispatcher, "__init__", initialise_with_cache):
        yield
