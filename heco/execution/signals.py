"""Making every polite request to stop look like Ctrl-C."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

PATIENCE_SECONDS = 3.0  # a second signal within this time would only break the saving that the first began

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_interrupted_at: float | None = None


@contextmanager
def interruptible() -> Iterator[None]:
    """Within this block SIGINT, SIGTERM and SIGHUP raise KeyboardInterrupt. Blocks may be nested."""
    global _interrupted_at
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    # Under nohup a hang-up is ignored, and stays so.
    heeded = [number for number in _SIGNALS if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN]
    previous = {number: signal.signal(number, _interrupt) for number in heeded}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)
        if _interrupt not in previous.values():
            _interrupted_at = None


def raise_if_interrupted() -> None:
    """Python drops an exception that a signal raises inside a destructor or callback, so loops ask again."""
    if _interrupted_at is not None:
        raise KeyboardInterrupt


def _interrupt(number: int, frame: object) -> None:
    global _interrupted_at
    if _interrupted_at is None or time.monotonic() - _interrupted_at > PATIENCE_SECONDS:
        _interrupted_at = time.monotonic()
        raise KeyboardInterrupt
