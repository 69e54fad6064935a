"""What the code that does a run and the code that provides its process must agree on."""

import faulthandler
import time
from collections.abc import Iterator
from contextlib import contextmanager

from heco.errors import InputError

_LONGEST_TIMER = 1e9  # seconds


class OutdatedProcess(InputError):
    """This process has loaded something that has changed since, and cannot load it again. A new process would do."""


_is_own = False
_is_replaceable = False
_deadline: float | None = None


def claim(is_replaceable: bool = True) -> None:
    """Say that this process exists only for heco, which may therefore change it in ways that cannot be undone."""
    global _is_own, _is_replaceable
    _is_own = True
    _is_replaceable = is_replaceable


def is_own() -> bool:
    return _is_own


def is_replaceable() -> bool:
    """Whether an OutdatedProcess has its run done in a new one."""
    return _is_replaceable


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """End this process if the block takes too long, which is all that stops compiled code."""
    global _deadline
    _deadline = time.monotonic() + seconds
    faulthandler.dump_traceback_later(min(seconds, _LONGEST_TIMER), file=2, exit=True)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()
        _deadline = None


@contextmanager
def time_limit_paused() -> Iterator[None]:
    """The block does not count towards the time limit, if there is one."""
    global _deadline
    if _deadline is None:
        yield
        return
    seconds_left = max(_deadline - time.monotonic(), 0.001)
    faulthandler.cancel_dump_traceback_later()
    try:
        yield
    finally:
        if _deadline is not None:  # else another thread has ended the run meanwhile
            _deadline = time.monotonic() + seconds_left
            faulthandler.dump_traceback_later(min(seconds_left, _LONGEST_TIMER), file=2, exit=True)
