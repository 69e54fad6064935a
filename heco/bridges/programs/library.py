"""`library: libmine.so:search`: a compiled function that calls heco.h.

Where it can, the library runs in a fork of this process and calls the compiled problem itself, with the tracker in
memory that both share. Else it runs in a new process, and its points come here through the protocol.
"""

import ctypes
import json
import mmap
import os
import re
import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from heco.bridges.accounts import require_evaluations
from heco.bridges.programs import child, host, keeper, protocol
from heco.bridges.programs.program import Program, gathered, main_file, task_of
from heco.errors import InputError
from heco.problems import Problem
from heco.problems.formulas import Evaluator, JitFormula, SuiteFormula
from heco.solvers.algorithm import Parameters
from heco.solvers.gate import COMPILING, MOST_REFUSALS, Entrance, close_gate, new_gate
from heco.solvers.run import Run
from heco.solvers.tracker import remaining

CAN_FORK = sys.platform == "linux" and hasattr(host.LIBC, "on_exit")  # macOS's own libraries do not survive a fork
_POINTS_AT_ONCE = 64  # a larger batch is done in parts, which stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Library(Program):
    symbol: str

    cost = 2

    @property
    def call(self) -> list[str]:
        return ["library", self.main, self.symbol]

    def check(self) -> None:
        """Loading runs the library's own code, so it happens in another process."""
        with self.unpacked() as folder:
            options: dict[str, Any] = {"stdin": subprocess.DEVNULL, "capture_output": True, "errors": "replace"}
            try:
                trial = subprocess.run(self._host("check"), cwd=folder, timeout=self.silence_limit, **options)
            except subprocess.TimeoutExpired:
                raise InputError(f"{self.main} cannot be loaded: it hangs") from None
        if trial.returncode:
            cause = trial.stderr.strip().rpartition("\n")[2] or f"it ends the process with status {trial.returncode}"
            raise InputError(f"{self.main} cannot be loaded: {cause}")

    def prepare(self, problem: Problem, run: Run, parameters: Parameters) -> Callable[[], None]:
        task = task_of(problem, run, parameters)
        if CAN_FORK and COMPILING and isinstance(problem.formula, SuiteFormula | JitFormula):
            return self._prepare_fork(problem, run, task)
        limits = MOST_REFUSALS, protocol.LARGEST_REQUEST // (8 * problem.dimension)
        greeting = json.dumps([task, *limits]).encode() + b"\n"
        return protocol.prepare(self, problem, run, partial(protocol.connect, self._host("run"), greeting=greeting))

    def _host(self, action: str) -> list[str]:
        return [*child.BARE_PYTHON, host.__file__, action, self.main, self.symbol]

    def _prepare_fork(self, problem: Problem, run: Run, task: dict[str, Any]) -> Callable[[], None]:
        gate = _shared(new_gate(problem, run, _POINTS_AT_ONCE))
        entrance = Entrance(gate)
        tally = gate.tracker.tally
        addresses = entrance.for_c(), entrance.address, tally.base.ctypes.data + tally.dtype.fields["evaluations"][1]

        def search() -> None:
            with self.unpacked() as folder:
                host.LIBC.fflush(None)  # or the fork would print the same again
                process = child.fork(partial(self._become_library, task, addresses), folder)
                try:
                    process.watch(lambda: remaining(gate.tracker), lambda: gate.state.busy, self.silence_limit)
                finally:
                    process.close()
            for point in gate.points.x[: gate.state.outside, : problem.dimension]:
                problem.require_inside(point, "x")
            if fault := process.fault(tally.evaluations, gate.tracker.budget):
                raise InputError(f"{self.main} {fault}")
            if gate.state.busy:
                raise InputError(f"{self.main} ended while one of its threads was evaluating a point")
            require_evaluations(gate)
            close_gate(entrance.gate)  # through the entrance, which thus lives as long as its address is in use
            _copy(run.tracker, gate.tracker)

        return search

    def _become_library(self, task: dict[str, Any], addresses: tuple[int, ...], line: int) -> None:
        def on_problems_error(failure: Any) -> None:
            keeper.tell(line, f"error the problem raised {failure.exc_type.__name__}: {failure.exc_value}")
            os._exit(1)

        sys.unraisablehook = on_problems_error  # an exception cannot pass through C
        # exit() runs its handlers from the last to the first. These two keep it from reaching the worker's.
        host.LIBC.on_exit(host.LIBC._exit, None)
        host.LIBC["__cxa_atexit"](host.LIBC.fflush, ctypes.c_void_p(), None)
        host.call(self.main, self.symbol, task, addresses, partial(keeper.tell, line))


def load(reference: Any, folder: Path, files: Sequence[str], silence_limit: float) -> Library:
    named = re.fullmatch(r"(.+):([A-Za-z_]\w*)", reference.strip()) if isinstance(reference, str) else None
    path, symbol = main_file("library", named[1] if named else reference, folder), named[2] if named else "search"
    if path.suffix.lower() in (".c", ".cc", ".cpp", ".cxx", ".f90", ".rs"):
        raise InputError(f"library: {path.name} is source code: build a shared library from it, and name that")
    name = symbol if symbol != "search" else path.name.partition(".")[0].removeprefix("lib") or symbol
    return Library(name, path.name, gathered([path], files, folder, path.parent), silence_limit, symbol)


def _shared(value: Any) -> Any:
    """A copy of nested tuples whose arrays and records lie in memory that a fork shares."""
    if isinstance(value, tuple) and not isinstance(value, Evaluator):  # whose data and scratch need no sharing
        return type(value)(*map(_shared, value))
    if isinstance(value, np.record):
        return _shared(np.array([value])).view(np.recarray)[0]
    if isinstance(value, np.ndarray):
        copy = np.ndarray(value.shape, value.dtype, mmap.mmap(-1, max(1, value.nbytes)))
        copy[...] = value
        return copy
    return value


def _copy(target: Any, source: Any) -> None:
    if isinstance(target, tuple):
        for pair in zip(target, source, strict=True):
            _copy(*pair)
    elif isinstance(target, np.record):
        for field in target.dtype.names or ():
            target[field] = source[field]
    elif isinstance(target, np.ndarray):
        target[...] = source
