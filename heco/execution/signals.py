"""Making every polite request to stop look like Ctrl-C."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

PATIENCE_SECONDS = 3.0  # a second signal within this time would only break the saving that the first began

_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


class _Handler:
    def __init__(self) -> None:
        self.postponing = False
        self.signalled_at: float | None = None

    def __call__(self, number: int, frame: object) -> None:
        if self.signalled_at is None:
            self.signalled_at = time.monotonic()
            if not self.postponing:
                raise KeyboardInterrupt
        elif time.monotonic() - self.signalled_at > PATIENCE_SECONDS:
            raise KeyboardInterrupt


@contextmanager
def interruptible() -> Iterator[None]:
    """Within this block SIGINT, SIGTERM and SIGHUP raise KeyboardInterrupt. Blocks may be nested."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = _current_handler()
    previous = {}
    for number in _SIGNALS:
        is_under_nohup = number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
        if not is_under_nohup:
            previous[number] = signal.signal(number, handler)
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, earlier or signal.SIG_DFL)


@contextmanager
def postponed() -> Iterator[Callable[[], bool]]:
    """Hold back an interrupt until the block ends. Yields a function that tells whether one is waiting."""
    handler = _current_handler()
    handler.postponing = True
    try:
        yield lambda: handler.signalled_at is not None
    finally:
        handler.postponing = False
    if handler.signalled_at is not None:
        raise KeyboardInterrupt


def _current_handler() -> _Handler:
    handler = signal.getsignal(signal.SIGINT)
    return handler if isinstance(handler, _Handler) else _Handler()
