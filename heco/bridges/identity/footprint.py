"""What a run of a user's code depends on beyond its identity: files that it reads, and libraries."""

import hashlib
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any

from heco.bridges.identity.origins import is_users, is_users_module
from heco.numerics.jit import cache_folder

MOST_FILES = 20
LARGEST_HASHED = 2**28  # bytes; a larger file is known by its size
_SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/usr/lib", "/usr/share", "/System", "/Library", "C:/Windows")
_IN_HOME = (".cache", ".config", ".ipython", ".matplotlib", "Library/Caches")

_open: list["Footprint"] = []


class Footprint:
    """The files opened and the modules imported since it was made."""

    def __init__(self) -> None:
        self.opened: dict[str, bool] = {}  # whether the code itself wrote it first
        self._known = set(sys.modules)

    def modules(self) -> list[str]:
        """Those of the user's that no snapshot holds."""
        fresh = {name: sys.modules.get(name) for name in sys.modules.keys() - self._known}
        return [name for name, module in fresh.items() if isinstance(module, ModuleType) and is_users_module(module)]

    def files(self, declared: Iterable[str]) -> list[Path]:
        """The user's files that were read, but for those that are `declared`."""
        modules = (getattr(sys.modules[name], "__file__", None) for name in self.modules())
        read = [*(file for file, written in self.opened.items() if not written), *filter(None, modules)]
        found = {Path(file).resolve() for file in read if _is_data(file)}
        return sorted(found and found - {Path(file).resolve() for file in declared})[:MOST_FILES]


@contextmanager
def traced() -> Iterator[Footprint]:
    _listen()
    _open.append(Footprint())
    try:
        yield _open[-1]
    finally:
        _open.pop()


def digest_of_file(path: Path) -> str | None:
    with suppress(OSError):
        status = path.stat()
        return _digest(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    return None


@cache
def library_versions(modules: frozenset[str]) -> dict[str, str]:
    """Of the distributions that provide these top-level modules."""
    versions = {}
    for module in sorted(modules - sys.stdlib_module_names - {"heco", ""}):
        for name in [module] if _version(module) else _distributions().get(module, ()):
            versions[name] = _version(name)
    return versions


def _version(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return ""


_distributions = cache(metadata.packages_distributions)  # slow, and so only for those not named like their module


@lru_cache(maxsize=256)
def _digest(path: Path, size: int, *stamp: int) -> str:
    return hashlib.sha256(path.read_bytes() if size <= LARGEST_HASHED else str(size).encode()).hexdigest()[:16]


@cache
def _listen() -> None:
    """Once, since an audit hook cannot be removed."""

    def on_event(event: str, arguments: tuple[Any, ...]) -> None:
        if _open and event == "open" and not isinstance(arguments[0], int):
            with suppress(OSError):  # the working folder may be gone
                file = os.path.abspath(os.fsdecode(arguments[0]))  # noqa: PTH100
                _open[-1].opened.setdefault(file, bool(arguments[2] & (os.O_WRONLY | os.O_CREAT)))

    sys.addaudithook(on_event)


def _is_data(file: str) -> bool:
    """Not a library's, a cache's or the system's."""
    if file.endswith((".pyc", ".nbi", ".nbc")) or not is_users(file):
        return False
    settings = (os.path.expanduser(f"~/{name}") for name in _IN_HOME)  # noqa: PTH111
    others = (*_SYSTEM, *settings, str(cache_folder()))
    return Path(file).is_file() and not any(map(Path(file).is_relative_to, others))
