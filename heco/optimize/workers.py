"""Calling one function at many points in several processes."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from types import ModuleType
from typing import Any, Self

import cloudpickle
import numpy as np

from heco.bridges.python.generators import globally_seeded
from heco.support.values import whole_between

AtPoint = Callable[[np.ndarray], Any]
Mapper = Callable[[AtPoint, Iterable[np.ndarray]], Iterable[Any]]

_CHUNKS_PER_WORKER = 4
_in_worker: list[AtPoint] = []


class Portable:
    """A function with its arguments, for a user's own `map`. A lambda can travel too, which plain pickling refuses."""

    def __init__(self, function: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self._function = function
        self._args = args

    def __call__(self, x: np.ndarray) -> Any:
        return self._function(x, *self._args)

    def __getstate__(self) -> bytes:
        return _pickled((self._function, self._args))

    def __setstate__(self, state: bytes) -> None:
        self._function, self._args = pickle.loads(state)


def _pickled(value: Any) -> bytes:
    try:
        return pickle.dumps(value)  # by name, so that the other process uses its own globals and classes
    except (pickle.PicklingError, AttributeError, TypeError):
        return cloudpickle.dumps(value)


def count_of(workers: Any) -> int:
    if workers == -1:
        return os.cpu_count() or 1
    return whole_between("workers", 1 if workers is None else workers, least=1)


class Pool:
    """Processes that call a function. At each point the global random generators get a seed of that point's own."""

    def __init__(self, function: AtPoint, count: int, seed: list[int]) -> None:
        self.count = count
        self.submitted = 0
        self._seed = seed
        # The function travels once, and where processes are forked it is not even pickled.
        sent: AtPoint | bytes = function
        method = multiprocessing.get_start_method(allow_none=True) or multiprocessing.get_all_start_methods()[0]
        if method != "fork":
            sent = _by_value(function) or function
        self._needs_script = not isinstance(sent, bytes)
        context = multiprocessing.get_context(method)
        self._executor = ProcessPoolExecutor(count, context, initializer=_start_worker, initargs=(sent,))

    def submit(self, points: np.ndarray) -> Future:
        """`results_of` the future has a result for each point."""
        with _script_hidden(not self._needs_script):  # a submission may start a process
            future = self._executor.submit(_call, points, self._seed, self.submitted)
        self.submitted += len(points)
        return future

    def map(self, points: np.ndarray) -> Iterator[Any]:
        size = 1 + len(points) // (_CHUNKS_PER_WORKER * self.count)
        futures = []
        for start in range(0, len(points), size):
            futures.append(self.submit(points[start : start + size]))
        for future in futures:
            yield from results_of(future)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, *exception: object) -> None:
        if kind is not None:
            # Do not wait for costly calls that nobody wants. Python 3.14 offers this as `terminate_workers`.
            for process in list(self._executor._processes.values()):
                process.terminate()
        self._executor.shutdown()


class _Raised(Exception):
    """Carries an exception out of a worker. Plain pickling cannot, if its class travelled there by value."""


def has_failed(future: Future) -> bool:
    return future.exception() is not None


def results_of(future: Future) -> list[Any]:
    raised = future.exception()
    if isinstance(raised, _Raised):
        pickled, trace = raised.args
        raise pickle.loads(pickled) from RuntimeError(f"in a worker:\n{trace}")
    return future.result()


def _by_value(function: AtPoint) -> bytes | None:
    try:
        return cloudpickle.dumps(function)
    except (pickle.PicklingError, AttributeError, TypeError, ValueError):
        return None  # it uses a lock or an open file, which the worker gets only by running the user's script


@contextmanager
def _script_hidden(hidden: bool) -> Iterator[None]:
    """A process that is not forked first runs the user's script again, and with it the call of `minimize`."""
    script = sys.modules["__main__"]
    if hidden:
        sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


def _start_worker(function: AtPoint | bytes) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C prints one traceback, the parent's
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if isinstance(function, bytes):
        _in_worker[:] = [pickle.loads(function)]
    else:
        _in_worker[:] = [function]


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent:
        parent.join()
        os._exit(1)


def _call(points: np.ndarray, seed: list[int], first_number: int) -> list[Any]:
    results = []
    try:
        for number, x in enumerate(points, first_number):
            with globally_seeded([*seed, number]):
                results.append(_in_worker[0](x))
    except Exception as error:
        raise _Raised(_pickled(error), traceback.format_exc()) from None
    return results
