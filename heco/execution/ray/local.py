"""A Ray of our own on this machine, which listens on loopback only and calls nobody."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

from heco.errors import InputError
from heco.execution.ray import compat
from heco.support.machine import memory_cap, usable_cpus

_LEAST_OBJECT_STORE = 80 * 2**20
_LONGEST_TEMPORARY_PATH = 24  # Ray's sockets go below it, and a socket's path is limited to about 100 bytes
_SHORT_FOLDERS = ("/tmp", "/var/tmp", "/dev/shm")


@contextmanager
def local_ray(cpus: int | None) -> Iterator[None]:
    cap = memory_cap()
    object_store = max(cap // 16, _LEAST_OBJECT_STORE) if cap else None  # every process maps it
    # With one order of sets in all workers, a run that loops over a set can be repeated.
    hash_order = patch.dict(os.environ, PYTHONHASHSEED=os.environ.get("PYTHONHASHSEED", "0"))
    with compat.privacy(), hash_order, temporary_folder() as folder:
        options = {
            "address": "local",
            "include_dashboard": False,
            "num_cpus": cpus or max(1, min(usable_cpus(), compat.container_cpus())),
            "object_store_memory": object_store,
            "num_gpus": 0,
            "resources": {"TPU": 0},  # looking for TPUs asks a metadata address too
            "_temp_dir": folder,
        }
        with compat.quiet_session(**options):
            yield


def temporary_folder() -> tempfile.TemporaryDirectory[str]:
    """One whose path is short enough for Ray's sockets."""
    parent = Path(os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()).absolute()
    if len(os.fsencode(parent)) > _LONGEST_TEMPORARY_PATH and sys.platform != "win32":  # where Ray has no such sockets
        writable = [folder for folder in _SHORT_FOLDERS if os.access(folder, os.W_OK)]
        if not writable:
            raise InputError(f"the path {parent} is too long for Ray's sockets; set RAY_TMPDIR to a shorter one")
        parent = Path(writable[0])
    try:
        parent.mkdir(parents=True, exist_ok=True)
        return tempfile.TemporaryDirectory(prefix="heco-", dir=parent, ignore_cleanup_errors=True)
    except OSError as error:
        raise InputError(f"Ray cannot keep its files in {parent}: {error.strerror}; set RAY_TMPDIR") from None
