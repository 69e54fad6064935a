"""Refusing work that cannot fit in memory, before it starts."""

import os

from heco.errors import InputError


def require_memory(floats: int, what: str) -> None:
    """Raise InputError if `what` needs more 8-byte numbers than this machine can hold."""
    if not hasattr(os, "sysconf"):  # Windows
        return
    available = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if 8 * floats > available:
        raise InputError(f"{what} needs {floats >> 27:,} GiB of memory, and this machine has {available >> 30} GiB")
