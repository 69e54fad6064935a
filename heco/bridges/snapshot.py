"""Importing a user's modules from a copy of their source, taken when the study was planned.

The copy's folder is named after its content. So a worker needs no shared disk, an edit during a launch changes
nothing, and neither Python's bytecode cache nor Numba's can serve an older version.
"""

import os
import re
import sys
from collections.abc import Mapping
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from heco.numerics.jit import cache_folder


class Source(NamedTuple):
    origin: str  # its path on the driver's machine
    content: bytes

    def is_here(self) -> bool:
        try:
            return Path(self.origin).read_bytes() == self.content
        except OSError:
            return False


class _Loader(SourceFileLoader):
    home: str | None = None

    def exec_module(self, module: ModuleType) -> None:
        if self.home:  # the original is on this machine, so code that looks beside itself finds everything
            module.__file__ = self.home
            getattr(module, "__path__", []).append(str(Path(self.home).parent))
        super().exec_module(module)


class _Finder:
    def __init__(self) -> None:
        self.modules: dict[str, tuple[Path, str | None]] = {}  # name → copy, original

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in self.modules:
            return None
        loader = _Loader(name, str(self.modules[name][0]))
        loader.home = self.modules[name][1]
        return spec_from_file_location(name, loader.path, loader=loader)


FINDER = _Finder()


def activate(digest: str, sources: Mapping[str, Source]) -> None:
    """From now on, the modules among `sources` are imported from their copies."""
    folder = _root() / digest[:16]
    at_home = all(source.is_here() for source in sources.values())
    modules: dict[str, tuple[Path, str | None]] = {}
    for name, source in sources.items():
        _keep(copy := folder / name, source.content)
        if copy.suffix == ".py":
            parts = name.removesuffix(".py").removesuffix("/__init__").split("/")
            modules[".".join(parts)] = copy, source.origin if at_home else None
            for depth in range(1, len(parts)):  # a folder without __init__.py is a package too
                (marker := folder.joinpath(*parts[:depth], "__init__.py")).touch()
                modules.setdefault(".".join(parts[:depth]), (marker, None))
    for name in modules:
        sys.modules.pop(name, None)
    FINDER.modules |= modules
    if FINDER not in sys.meta_path:
        sys.meta_path.insert(0, FINDER)


def forget() -> None:
    """Unload every copy, so that the next import of such a name reads what is on disk now."""
    for name in FINDER.modules:
        sys.modules.pop(name, None)
    FINDER.modules.clear()


def last_place(traceback: str) -> str:
    """Such as " (beams.py, line 7)": where a traceback, from any machine, last passed through a user's code."""
    places = re.findall(r'File ".*[/\\]code[/\\][0-9a-f]{16}[/\\](.+)", (line \d+)', traceback)
    return " ({}, {})".format(*places[-1]) if places else ""


def _root() -> Path:
    return cache_folder() / "code"


def _keep(copy: Path, content: bytes) -> None:
    """Other processes on this node may be writing or reading the same copy."""
    if not Source(str(copy), content).is_here():
        copy.parent.mkdir(parents=True, exist_ok=True)
        draft = copy.with_name(f".{copy.name}.{os.getpid()}")
        draft.write_bytes(content)
        draft.replace(copy)
