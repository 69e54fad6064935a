"""The accounts of an algorithm in Python: exact whatever it does with threads and errors, or else the run fails."""

import mmap
import os
import threading
from collections.abc import Callable
from multiprocessing.dummy import DummyProcess
from typing import Any, NoReturn
from weakref import WeakSet

import numpy as np
from numpy.typing import ArrayLike

from heco.errors import InputError
from heco.problems import Problem
from heco.solvers.gate import OUTSIDE, Entrance, Gate, close_gate, new_gate
from heco.solvers.points import new_points
from heco.solvers.run import Run

_ELSEWHERE = "the task was {}, but evaluations in another process cannot be counted: pass a batch, or use threads"
_STALE = "this task belongs to a run that has ended: keep no task from one run to the next"


class RunOver(BaseException):
    """Not an Exception, so that a user's `except Exception` cannot keep a finished run going."""


class _OverInThread(RunOver, SystemExit):
    """Ends a thread without a traceback."""


class _OverInPool(RunOver, Exception):
    """multiprocessing's ThreadPool waits for ever for a call that raises anything but an Exception."""


class Accounts:
    """One call at a time reaches the problem, which need not be safe for threads."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.remaining, self.lock = run.tracker.budget, threading.RLock()
        self._problem, self._shape = problem, (problem.dimension,)
        self._owner = threading.get_ident()
        self._open, self._ended, self._forked = True, False, False
        self._fault: BaseException | None = None
        self._used_in_fork = mmap.mmap(-1, 1)  # memory that a forked child shares
        self._use(new_gate(problem, run, 1))
        _ALL.add(self)

    def _use(self, gate: Gate) -> None:
        self._entrance, equalities_start = Entrance(gate), 1 + self._problem.inequalities
        self._x, self._values = gate.points.x[:, : self._problem.dimension], gate.points.values
        self._first_x, self._first_g = self._x[0], self._values[0, 1:equalities_start]
        self._first_h = self._values[0, equalities_start:]

    def keep(self, search: Callable[[], object]) -> None:
        """Let the algorithm search. Raises whatever spoilt the run, even if the algorithm caught it."""
        self._owner = threading.get_ident()
        try:
            search()
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            # What follows the end of the budget is its echo, however a library has wrapped it.
            if self._open and not self._used_in_fork[0]:
                raise InputError(_STALE) if isinstance(error, RunOver) else error from error.__cause__
        finally:
            self._open, self._ended = False, True
        with self.lock:  # a thread that outlives the run may be in its last call
            close_gate(self._entrance.gate)
        if self._used_in_fork[0]:
            raise InputError(_ELSEWHERE.format("used in a forked process"))
        if self._fault:
            raise self._fault
        require_evaluations(self._entrance.gate)

    def checked(self, x: ArrayLike) -> np.ndarray:
        """One point, or rows of points."""
        if not self._open:
            self._stop()
        try:
            points = np.asarray(x, dtype=float)
        except (TypeError, ValueError) as error:
            self._fail(InputError(f"evaluate takes an array of numbers: {error}"))
        if points.shape != self._shape and (points.ndim != 2 or points.shape[1:] != self._shape):
            self._fail(InputError(f"evaluate takes shape {self._shape} or (n, {self._shape[0]}), not {points.shape}"))
        return points

    def evaluate(self, x: ArrayLike) -> tuple[Any, np.ndarray, np.ndarray]:
        points = self.checked(x)
        if points.ndim == 1:
            with self.lock:
                self._first_x[...] = points
                self._admit(points, 1)
                return self._values.item(0), self._first_g.copy(), self._first_h.copy()
        values, equalities_start = self.values(points), 1 + self._problem.inequalities
        return values[:, 0], values[:, 1:equalities_start], values[:, equalities_start:]

    def values(self, points: np.ndarray) -> np.ndarray:
        """A row of f, g and h for each row of points."""
        with self.lock:
            if len(points) > len(self._x):
                self._use(self._entrance.gate._replace(points=new_points(self._problem, len(points))))
            self._x[: len(points)] = points
            self._admit(points, len(points))
            return self._values[: len(points)].copy()

    def _admit(self, points: np.ndarray, size: int) -> None:
        if not self._open:  # it closed while this thread waited for the lock
            self._stop()
        try:
            done = self._entrance.admit(self._entrance.address, size, threading.get_ident())
            if done == OUTSIDE:
                self._problem.require_inside(self._x[:size].reshape(points.shape), "x")
        except BaseException as error:
            self._fail(error)
        self.remaining -= done
        if done < size:
            self._open = False
            self._stop()

    def refuse_pickling(self) -> NoReturn:
        self._fail(InputError(_ELSEWHERE.format("pickled")))

    __reduce__ = refuse_pickling

    def _fail(self, error: BaseException) -> NoReturn:
        self._open, self._fault = False, self._fault or error
        raise error

    def _stop(self) -> NoReturn:
        if self._forked:
            self._used_in_fork[0] = 1
            raise InputError(_ELSEWHERE.format("used in a forked process"))
        if threading.get_ident() == self._owner:
            raise InputError(_STALE) if self._ended else RunOver
        raise _OverInPool if isinstance(threading.current_thread(), DummyProcess) else _OverInThread


_ALL: WeakSet[Accounts] = WeakSet()


def _after_fork() -> None:
    for accounts in _ALL:
        accounts._open, accounts._forked = False, True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def seed_of(run: Run) -> int:
    """Small enough for every generator, and never 0, which some take for the clock."""
    return int(run.random.counter[0]) % (2**31 - 1) + 1


def require_evaluations(gate: Gate) -> None:
    if not gate.tracker.tally.evaluations:
        raise InputError("the algorithm returned without evaluating any point")
