"""Calling a user's functions from Python: point by point, on several workers, or on a whole batch."""

import os
import signal
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial

import numpy as np

from heco.bridges.returns import as_array, as_number, as_row
from heco.errors import InputError
from heco.optimize.constraints import Term
from heco.solvers.parameters import Given

Results = list[list[float]]  # at one point: the numbers that each term returned
Caller = Callable[[np.ndarray], list[np.ndarray]]  # points -> for each term, a matrix with a row for each point
Mapper = Callable[[Callable[[np.ndarray], Results], Iterable[np.ndarray]], Iterable[Results]]

_CHUNKS_PER_WORKER = 4
_worker_terms: list[Term] = []


@contextmanager
def caller_of(terms: Sequence[Term], vectorized: bool, workers: int | Mapper) -> Iterator[Caller]:
    if callable(workers):
        yield lambda points: _by_term(terms, points, list(workers(partial(_call, terms), list(points))))
    elif workers != 1:
        with _processes(terms, workers) as call_all:
            yield lambda points: _by_term(terms, points, call_all(points))
    elif vectorized:
        yield lambda points: [_call_on_batch(term, points, term is terms[0]) for term in terms]
    else:
        yield lambda points: _by_term(terms, points, [_call(terms, x) for x in points])


def require_size(term: Term, expected: int, size: int) -> None:
    if size != expected:
        raise InputError(f"{term.name} returned {expected} values at one point and {size} at another")


def _call(terms: Sequence[Term], x: np.ndarray) -> Results:
    """All terms in a row at one point, so that functions which share a simulation need remember only the last."""
    results = []
    for term in terms:
        result = term.function(x.copy(), *term.args)
        results.append([as_number(term.name, result)] if term is terms[0] else as_row(term.name, result))
    return results


def _by_term(terms: Sequence[Term], points: np.ndarray, results: list[Results]) -> list[np.ndarray]:
    if len(results) != len(points):
        raise InputError(f"workers returned {len(results)} results for {len(points)} points")
    matrices = []
    for term, rows in zip(terms, zip(*results, strict=True), strict=True):
        for size in set(map(len, rows)):
            require_size(term, len(rows[0]), size)
        matrices.append(np.array(rows, dtype=float))
    return matrices


def _call_on_batch(term: Term, points: np.ndarray, is_objective: bool) -> np.ndarray:
    """A run's first batch is one point, so a transposed result is caught even where later ones would be square."""
    count, array = len(points), as_array(term.name, term.function(points.T.copy(), *term.args))
    if is_objective:
        if np.atleast_1d(array.squeeze()).shape != (count,):
            raise InputError(f"{term.name} must return shape ({count},) for x of {points.T.shape}, not {array.shape}")
    elif array.shape not in ((count,), (*array.shape[:1], count)) and (count > 1 or array.ndim > 1):
        rows = "M" if array.size % count else array.size // count
        raise InputError(f"{term.name} must return shape ({rows}, {count}), a column a point, not {array.shape}")
    return array.reshape(-1, count).T


@contextmanager
def _processes(terms: Sequence[Term], workers: int) -> Iterator[Callable[[np.ndarray], list[Results]]]:
    count = (os.cpu_count() or 1) if workers == -1 else Given({"workers": workers}).whole("workers", 1, least=1)
    # The functions travel once, and where processes are forked they need not be picklable.
    with ProcessPoolExecutor(count, initializer=_start_worker, initargs=(terms,)) as pool:
        try:
            yield lambda points: list(
                pool.map(_call_in_worker, points, chunksize=1 + len(points) // (_CHUNKS_PER_WORKER * count))
            )
        except BaseException:
            # Do not wait for costly calls that nobody wants. Python 3.14 offers this as `terminate_workers`.
            for process in list(pool._processes.values()):
                process.terminate()
            raise


def _start_worker(terms: Sequence[Term]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C prints one traceback, the parent's
    _worker_terms[:] = terms


def _call_in_worker(x: np.ndarray) -> Results:
    return _call(_worker_terms, x)
