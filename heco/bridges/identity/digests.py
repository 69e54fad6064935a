"""Hashes of files on disk. A file is read again only once it has changed."""

import hashlib
import os
import stat
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from heco.bridges.identity import notes
from heco.bridges.identity.watching import unwatched

_NOTED_BYTES = 2**24  # the hash of a larger file is shared by all processes of this machine


class Stamp(NamedTuple):
    """Changes whenever its file does."""

    size: int
    modified_ns: int
    changed_ns: int  # which no program can set
    inode: int


def stamp_of(path: str | Path) -> Stamp | None:
    """None if it is no regular file."""
    try:
        status = os.stat(path)  # noqa: PTH116
    except (OSError, ValueError):
        return None
    if not stat.S_ISREG(status.st_mode):
        return None
    return Stamp(status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino)


def file_digest(path: str | Path) -> str | None:
    """Its SHA-256. None if it cannot be read."""
    stamp = stamp_of(path)
    if stamp is None:
        return None
    try:
        return _digest(str(path), stamp)
    except OSError:
        return None


@lru_cache(maxsize=4096)
def _digest(path: str, stamp: Stamp) -> str:
    is_large = stamp.size > _NOTED_BYTES
    key = f"{path}:{stamp}"
    with unwatched():
        digest = notes.read("digests", key) if is_large else None
        if digest is None:
            with Path(path).open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
        if is_large:
            notes.write("digests", key, digest)
    return digest
