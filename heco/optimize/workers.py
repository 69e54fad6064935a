"""Calling one function at many points on several workers."""

import os
import pickle
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

import cloudpickle
import numpy as np

from heco.support.values import whole_between

AtPoint = Callable[[np.ndarray], Any]
Mapper = Callable[[AtPoint, Iterable[np.ndarray]], Iterable[Any]]

_CHUNKS_PER_WORKER = 4
_in_worker: list[AtPoint] = []


class Portable:
    """A function with its arguments. A lambda or a closure can travel too, which plain pickling refuses."""

    def __init__(self, function: Callable[..., Any], args: tuple[Any, ...]) -> None:
        self._function = function
        self._args = args

    def __call__(self, x: np.ndarray) -> Any:
        return self._function(x, *self._args)

    def __getstate__(self) -> bytes:
        try:
            return pickle.dumps((self._function, self._args))  # by name, so that it uses the worker's own globals
        except (pickle.PicklingError, AttributeError, TypeError):
            return cloudpickle.dumps((self._function, self._args))

    def __setstate__(self, state: bytes) -> None:
        self._function, self._args = pickle.loads(state)


@contextmanager
def mapped(function: AtPoint, workers: int | Mapper) -> Iterator[Callable[[np.ndarray], Iterable[Any]]]:
    if callable(workers):
        yield lambda points: workers(function, list(points))
        return
    count = os.cpu_count() or 1
    if workers != -1:
        count = whole_between("workers", 1 if workers is None else workers, least=1)
    # The function travels once, and where processes are forked it is not even pickled.
    with ProcessPoolExecutor(count, initializer=_start_worker, initargs=(function,)) as pool:
        try:
            yield lambda points: pool.map(_call, points, chunksize=1 + len(points) // (_CHUNKS_PER_WORKER * count))
        except BaseException:
            # Do not wait for costly calls that nobody wants. Python 3.14 offers this as `terminate_workers`.
            for process in list(pool._processes.values()):
                process.terminate()
            raise


def _start_worker(function: AtPoint) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C prints one traceback, the parent's
    _in_worker[:] = [function]


def _call(x: np.ndarray) -> Any:
    return _in_worker[0](x)
