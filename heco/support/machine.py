"""The CPUs and the memory that this process may use."""

import os
import sys

from heco.errors import InputError

GIB = 2**30


def usable_cpus() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def memory_cap() -> int | None:
    """The bytes of address space that `ulimit -v` allows, as on many login nodes."""
    if sys.platform == "win32":
        return None
    import resource

    cap, _ = resource.getrlimit(resource.RLIMIT_AS)
    return None if cap == resource.RLIM_INFINITY else cap


def memory_advice() -> str:
    """The end of a message about a process that died."""
    cap = memory_cap()
    if not cap:
        return ""
    return f". `ulimit -v` allows {cap / GIB:.1f} GiB: raise that, or use in_process=true"


def require_memory(floats: int, what: str) -> None:
    """Raise InputError if `what` needs more 8-byte numbers than this machine can hold."""
    if not hasattr(os, "sysconf"):  # Windows
        return
    available = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if 8 * floats > available:
        needed = 8 * floats // GIB
        raise InputError(f"{what} needs {needed:,} GiB of memory, and this machine has {available // GIB} GiB")
