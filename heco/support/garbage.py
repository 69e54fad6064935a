"""When and how unused memory is given back."""

import atexit
import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager

from heco.support import process

OBJECTS_BETWEEN_COLLECTIONS = 100_000


@contextmanager
def collected_rarely() -> Iterator[None]:
    """For work that makes many objects and little garbage. Never for a user's runs, whose garbage may be huge."""
    usual = gc.get_threshold()
    if not 0 < usual[0] < OBJECTS_BETWEEN_COLLECTIONS:  # and so only one of several threads restores it
        yield
        return
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def tune_own_process() -> None:
    """What a library must not do to its caller."""
    process.claim(is_replaceable=False)
    atexit.register(gc.freeze)  # the last collections would take half a second
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # Arrow's own keeps what is freed from everyone else
