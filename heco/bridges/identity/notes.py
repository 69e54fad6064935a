"""What this machine remembers about users' code, and a store must not hold: its paths, and the code itself.

Notes are a cache. One that is lost makes a message less exact, or a check impossible, and never a result wrong.
"""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import platformdirs

from heco.support.files import replace_file

MOST_NOTES = 2000  # of one kind
MOST_BYTES = 2**30


def folder() -> Path:
    return Path(platformdirs.user_cache_dir("heco")) / "notes"


def read(kind: str, key: str) -> Any:
    """None if there is no such note."""
    try:
        return json.loads(path_of(kind, key).read_bytes())
    except (OSError, ValueError):
        return None


def write(kind: str, key: str, value: Any) -> None:
    if read(kind, key) != value:
        write_bytes(kind, key, json.dumps(value).encode())


def write_bytes(kind: str, key: str, content: bytes) -> None:
    with suppress(OSError):
        folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        replace_file(path_of(kind, key), content)
        _forget_oldest(folder() / kind)


def path_of(kind: str, key: str) -> Path:
    name = hashlib.sha256(key.encode(errors="backslashreplace")).hexdigest()[:24]
    return folder() / kind / name


def _forget_oldest(kind_folder: Path) -> None:
    notes = [(path.stat(), path) for path in kind_folder.iterdir()]
    notes.sort(key=lambda note: note[0].st_mtime, reverse=True)
    size = 0
    for count, (status, path) in enumerate(notes, start=1):
        size += status.st_size
        if count > MOST_NOTES or size > MOST_BYTES:
            path.unlink()
