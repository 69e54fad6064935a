"""Calling the function of a user's library as heco.h describes, in a process that exists for nothing else.

As a script, it passes the library's points on through the protocol. So it imports nothing of heco.
"""

import ctypes
import json
import math
import os
import sys
import threading
from array import array
from collections.abc import Callable
from contextlib import suppress
from ctypes import POINTER, c_char_p, c_double, c_int, c_int64, c_uint, c_void_p
from typing import Any, NoReturn

_STACK_BYTES = 255 * 2**20  # competition programs keep whole populations there; Windows allows no more
_EVALUATE = ctypes.CFUNCTYPE(c_int64, c_void_p, c_int64, c_void_p, c_void_p, c_void_p, c_void_p)
LIBC = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)


class _Parameter(ctypes.Structure):
    _fields_ = (("name", c_char_p), ("text", c_char_p), ("number", c_double), ("is_number", c_int), ("asked", c_int))


class _Task(ctypes.Structure):
    _fields_ = (
        *((name, c_int) for name in ("dimension", "inequalities", "equalities")),
        ("seed", c_uint),
        ("budget", c_int64),
        ("tolerance", c_double),
        *((name, POINTER(c_double)) for name in ("lower", "upper")),
        *((name, c_void_p) for name in ("evaluate", "gate", "spent")),
        ("parameters", POINTER(_Parameter)),
    )


def find(file: str, symbol: str) -> Any:
    """The function, which C++ may have left under its mangled name. Raises OSError."""
    # Without this flag, a global of the library's called `step` or `y1` would be the C library's function of that name.
    own_names_first = 0 if "LD_PRELOAD" in os.environ else getattr(os, "RTLD_DEEPBIND", 0)
    path = os.path.abspath(file)  # noqa: PTH100
    try:
        library = ctypes.CDLL(path, ctypes.DEFAULT_MODE | own_names_first)
    except OSError as error:
        raise OSError(str(error).removeprefix(f"{path}: ")) from None
    for name in (symbol, f"_Z{len(symbol)}{symbol}P9heco_task"):
        with suppress(AttributeError):
            return library[name]
    raise OSError(f"it exports no function `void {symbol}(heco_task *)`")


def call(file: str, symbol: str, task: dict[str, Any], gate: tuple[Any, ...], tell: Callable[[str], None]) -> NoReturn:
    """`gate` has the addresses that the task's fields evaluate, gate and spent hold."""
    parameters = (_Parameter * (len(task["parameters"]) + 1))(*map(_parameter, task["parameters"].items()))
    numbers = (task[name] for name in ("dimension", "inequalities", "equalities", "seed", "budget", "tolerance"))
    box = ((c_double * task["dimension"])(*task[side]) for side in ("lower", "upper"))
    described = _Task(*numbers, *box, *gate, parameters)

    def search() -> None:
        _settle_c_library(task["seed"])
        try:
            function = find(file, symbol)
        except OSError as error:
            tell(f"error it cannot be loaded: {error}")
        else:
            function(ctypes.byref(described))
            for unread in (each.name.decode() for each in parameters[:-1] if not each.asked):
                os.write(2, f"warning: {file} never asked for its parameter {unread}\n".encode())
            tell("done")
        LIBC.exit(0)

    # A new thread has none of the old one's OpenMP pool, whose threads a fork has lost.
    threading.stack_size(_STACK_BYTES)
    thread = threading.Thread(target=search)
    thread.start()
    thread.join()
    os._exit(1)


def _parameter(item: tuple[str, Any]) -> _Parameter:
    name, value = item
    text, is_number = value if isinstance(value, str) else json.dumps(value), isinstance(value, int | float)
    return _Parameter(name.encode(), text.encode(errors="replace"), float(value) if is_number else 0.0, is_number, 0)


def _settle_c_library(seed: int) -> None:
    """Seed its generators, and have it print whole lines at once, so that a crash loses none."""
    LIBC.srand(seed)
    with suppress(AttributeError, ValueError):  # not all systems have these
        LIBC.srand48(ctypes.c_long(seed))
        LIBC.setlinebuf(c_void_p.in_dll(LIBC, "__stdoutp" if sys.platform == "darwin" else "stdout"))


class _Relay:
    """What gate.py does for a library that can call the problem itself."""

    def __init__(self) -> None:
        self._requests, self._replies = os.fdopen(os.dup(1), "wb"), os.fdopen(os.dup(0), "rb")
        os.dup2(2, 1)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        self.task, self._most_refusals, self._most_points = json.loads(self._replies.readline())
        self.spent, self._refusals, self._lock, self._process = c_int64(), 0, threading.Lock(), os.getpid()
        self._widths = 1, self.task["inequalities"], self.task["equalities"]

    def tell(self, message: str, content: bytes = b"") -> None:
        self._requests.write(" ".join(message.split()).encode(errors="replace") + b"\n" + content)
        self._requests.flush()

    def evaluate(self, gate: None, count: int, x: int, *targets: int | None) -> int:
        if os.getpid() != self._process:
            self.tell("error it evaluated in a forked process, which only a compiled problem allows: use threads")
            os._exit(1)
        with self._lock:
            for start in range(0, count, self._most_points):
                size, column = min(count - start, self._most_points), 0
                values = self._ask(size, x + 8 * start * self.task["dimension"])
                for target, width in zip(targets, self._widths, strict=True):
                    if target and width:
                        rows = (
                            values[at : at + 8 * width] for at in range(8 * column, len(values), len(values) // size)
                        )
                        ctypes.memmove(target + 8 * start * width, b"".join(rows), 8 * size * width)
                    column += width
            self._refusals += self._refusals > 0
            if self._refusals > self._most_refusals:
                LIBC.fflush(None)
                os._exit(0)
            return self._refusals > 0

    def _ask(self, size: int, x: int) -> bytes:
        if not self._refusals:
            self.tell(f"binary {size}", ctypes.string_at(x, 8 * size * self.task["dimension"]))
            if values := self._replies.read(8 * size * sum(self._widths)):
                self.spent.value += size
                return values
            self._refusals, self.spent.value = 1, self.task["budget"]
        return array("d", [math.inf]).tobytes() * (size * sum(self._widths))


def _main(action: str, file: str, symbol: str) -> None:
    if action == "check":
        try:
            find(file, symbol)
        except OSError as error:
            sys.exit(str(error))
        return
    relay = _Relay()
    sys.unraisablehook = lambda failure: LIBC.abort()  # ctypes would go on as if the point had been evaluated
    evaluate = _EVALUATE(relay.evaluate)
    call(file, symbol, relay.task, (ctypes.cast(evaluate, c_void_p), None, ctypes.addressof(relay.spent)), relay.tell)


if __name__ == "__main__":
    _main(*sys.argv[1:])
