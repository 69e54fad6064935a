"""The gate through which the points of a user's algorithm reach the problem and the tracker.

Handing a run to compiled code costs many times an evaluation. So it is handed over once and left in memory, and every
later call, from Python or from C, passes only its address.
"""

import ctypes
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import cgutils, types
from numba.core.registry import cpu_target
from numba.experimental import function_type  # noqa: F401  (how a gate holds its evaluator)
from numba.extending import NativeValue, intrinsic, models, register_model, unbox

from heco.numerics.jit import _type_of, compile_for, kernel
from heco.problems import Problem
from heco.problems.formulas import Evaluator, evaluate_rows
from heco.solvers.points import Points, beats, copy_point, new_points
from heco.solvers.run import Box, Run
from heco.solvers.tracker import Tracker, adopt, count, new_record, offer, remaining

OUTSIDE = -1
MOST_REFUSALS = 10_000  # a program may finish its generation after the budget, but not go on for ever
_STATE_FIELDS = ("thread", "threaded", "busy", "refusals", "outside")
_MUTEX_WORDS = 16
_intrinsic: Any = intrinsic  # callers leave out the first argument, which its annotations do not know
COMPILING = not getattr(numba.config, "DISABLE_JIT", False)


class Gate(NamedTuple):
    evaluator: Evaluator
    box: Box
    tracker: Tracker
    points: Points  # those of the call in progress
    least: Points  # of the best points, the one whose x sorts first
    state: Any  # a record of _STATE_FIELDS
    mutex: np.ndarray  # for callers in C


def new_gate(problem: Problem, run: Run, capacity: int) -> Gate:
    points, least = new_points(problem, capacity), new_points(problem, 1)
    mutex = np.zeros(_MUTEX_WORDS, np.int64)
    return Gate(run.evaluator, run.box, run.tracker, points, least, new_record(_STATE_FIELDS), mutex)


def close_gate(gate: Gate) -> None:
    """Of equally good points the first is the result. Among threads that would be chance, so there the least x is."""
    if gate.state.threaded and gate.least.number[0] != gate.tracker.incumbent.number[0]:
        gate.least.number[0] = gate.tracker.tally.evaluations
        adopt(gate.tracker, gate.least, 0)


class Entrance:
    """A gate in memory. `admit(address, size, thread)` is `_admit` on it."""

    def __init__(self, gate: Gate) -> None:
        self.gate = gate
        self.address: Any = gate  # without the compiler, a gate is its own address
        self.admit: Callable[..., int] = np.errstate(all="ignore")(_admit)
        if COMPILING:
            self._type = _Address(_type_of(gate))
            context = cpu_target.target_context
            self._memory = np.zeros(context.get_abi_sizeof(context.get_value_type(self._type.target)), np.uint8)
            self.address = self._memory.ctypes.data
            _compiled(_leave, self._type, self._type.target).entry_point(self.address, gate)
            self.admit = _compiled(_admit_at, self._type, types.int64, types.uint64).entry_point

    def for_c(self) -> int:
        """The address of `int64_t evaluate(void *gate, int64_t count, double *x, double *f, double *g, double *h)`."""
        libc, attributes = ctypes.CDLL(None), (ctypes.c_int64 * _MUTEX_WORDS)()
        libc.pthread_mutexattr_init(attributes)
        libc.pthread_mutexattr_setpshared(attributes, 1)  # the caller may fork as well as start threads
        libc.pthread_mutex_init(ctypes.c_void_p(self.gate.mutex.ctypes.data), attributes)
        result = _compiled(_admit_from_c, self._type, types.int64, *[types.CPointer(types.float64)] * 4)
        return result.library.get_pointer_to_function(result.fndesc.llvm_cfunc_wrapper_name)


def _compiled(function: Callable[..., Any], *signature: types.Type) -> Any:
    dispatcher: Any = compile_for(function, signature)
    return dispatcher.overloads[signature]


@kernel
def _admit(gate: Gate, size: int, thread: int) -> int:
    """Evaluate the first `size` points, as far as the budget goes. Returns how many it did, or OUTSIDE."""
    points, state = gate.points, gate.state
    inside = True
    for i in range(size):
        for j in range(gate.evaluator.dimension):
            inside &= (gate.box.lower[j] <= points.x[i, j]) & (points.x[i, j] <= gate.box.upper[j])
    if not inside:
        return OUTSIDE
    size, mark = min(size, remaining(gate.tracker)), np.int64(thread >> 1)
    if size:
        state.threaded |= (gate.tracker.tally.evaluations > 0) & (state.thread != mark)
        state.thread = mark
        evaluate_rows(gate.evaluator, points.x[:size], points.values[:size])
    for i in range(size):
        count(gate.tracker, points, i)
        offer(gate.tracker, points, i)
        if gate.least.number[0] == 0 or _precedes(points, i, gate.least):
            copy_point(gate.least, 0, points, i)
    return size


@kernel
def _precedes(points: Points, i: int, least: Points) -> bool:
    if beats(least, 0, points, i) or beats(points, i, least, 0):
        return beats(points, i, least, 0)
    for j in range(points.x.shape[1]):
        if points.x[i, j] != least.x[0, j]:
            return points.x[i, j] < least.x[0, j]
    return False


def _admit_at(address: Any, size: int, thread: int) -> int:
    return _admit(_load(address), size, thread)


_lock: Any = types.ExternalFunction("pthread_mutex_lock", types.int32(types.uintp))
_unlock: Any = types.ExternalFunction("pthread_mutex_unlock", types.int32(types.uintp))
_this_thread: Any = types.ExternalFunction("pthread_self", types.uint64())
_flush: Any = types.ExternalFunction("fflush", types.int32(types.uintp))
_exit: Any = types.ExternalFunction("_exit", types.void(types.int32))


def _admit_from_c(address: Any, size: int, x: Any, f: Any, g: Any, h: Any) -> int:
    """What heco.h calls, in a process of the run's own. Returns 1 if the budget did not reach to every point."""
    gate = _load(address)
    points, state, dimension = gate.points, gate.state, gate.evaluator.dimension
    equalities_start = 1 + gate.tracker.inequalities
    _lock(gate.mutex.ctypes.data)
    state.busy, over = 1, state.refusals > 0
    for start in range(0, size, len(points.x)):
        part, done = min(size - start, len(points.x)), 0
        if not over:
            for i in range(part):
                for j in range(dimension):
                    points.x[i, j] = x[(start + i) * dimension + j]
            done = _admit(gate, part, _this_thread())
        if done == OUTSIDE:
            state.outside = part
            break
        over |= done < part
        for i in range(done, part):
            for k in range(points.values.shape[1]):
                points.values[i, k] = math.inf
        _hand_out(f, start, points.values[:part], 0, 1)
        _hand_out(g, start, points.values[:part], 1, equalities_start)
        _hand_out(h, start, points.values[:part], equalities_start, points.values.shape[1])
    state.busy = 0
    state.refusals += over
    if state.outside or state.refusals > MOST_REFUSALS:
        _flush(0)
        _exit(0)
    _unlock(gate.mutex.ctypes.data)
    return int(over)


@kernel
def _hand_out(target: Any, start: int, values: np.ndarray, first: int, stop: int) -> None:
    """Copy some columns to the caller's rows from `start` on, unless it passed a null pointer."""
    if not _is_null(target):
        for i in range(len(values)):
            for k in range(first, stop):
                target[(start + i) * (stop - first) + k - first] = values[i, k]


class _Address(types.Type):
    """Of a value of the type `target`. Python passes it as an integer, and C as a pointer."""

    def __init__(self, target: types.Type) -> None:
        self.target = target
        super().__init__(f"Address({target})")


register_model(_Address)(models.OpaqueModel)


@unbox(_Address)
def _unbox_address(kind: _Address, number: Any, unboxing: Any) -> NativeValue:
    return NativeValue(unboxing.pyapi.long_as_voidptr(number))


def _leave(address: Any, gate: Gate) -> None:
    _store(address, gate)


@_intrinsic
def _store(typing: Any, address: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[1], builder.bitcast(arguments[0], arguments[1].type.as_pointer()))

    return types.void(address, value), generate


@_intrinsic
def _load(typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(builder.bitcast(arguments[0], context.get_value_type(address.target).as_pointer()))

    return address.target(address), generate


@_intrinsic
def _is_null(typing: Any, pointer: Any) -> Any:
    return types.boolean(pointer), lambda context, builder, signature, arguments: cgutils.is_null(builder, *arguments)
