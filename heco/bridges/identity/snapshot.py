"""Importing a user's modules from a copy of their source, taken when the study was planned.

So a worker needs no shared disk, an edit during a launch changes nothing, and neither Python's bytecode cache nor
Numba's can serve an older version.
"""

import hashlib
import sys
import threading
from collections.abc import Callable, Mapping
from functools import lru_cache, wraps
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

import numba

from heco.bridges.identity.digests import file_digest
from heco.numerics.jit import cache_folder
from heco.support.files import replace_file

_numba_config: Any = numba.config  # its settings are made at run time


class Source(NamedTuple):
    """The copy of one file."""

    origin: str  # its path on the driver's machine
    content: bytes

    def is_on_disk(self) -> bool:
        """Whether this machine has the file at its origin, with this content."""
        return file_digest(self.origin) == _digest(self.content)


@lru_cache(maxsize=1024)
def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def unpack(digest: str, sources: Mapping[str, Source]) -> Path:
    """A folder of this node with a copy of each source. Other processes may be writing or reading the same."""
    folder = cache_folder() / "code" / digest[:16]
    for name, source in sources.items():
        copy = Source(str(folder / name), source.content)
        if not copy.is_on_disk():
            replace_file(folder / name, source.content)
    return folder


class Importer:
    """One fresh import of a snapshot's modules, which Python knows by their names only inside a `with` block.

    So two snapshots may each have a `utils`, and whatever the caller has imported under that name stays as it is.
    """

    def __init__(self, digest: str, sources: Mapping[str, Source]) -> None:
        self.loaded: dict[str, ModuleType] = {}
        self._folder = unpack(digest, sources)
        self._sources: dict[str, Source | None] = {}  # by the module's name; None for a folder without __init__.py
        self._lock = threading.Lock()
        self._depth = 0  # of `with` blocks

        # Where the originals are at hand, debuggers stop in them, and code that looks beside itself finds everything.
        has_originals = all(source.is_on_disk() for source in sources.values())
        for path, source in sources.items():
            if not has_originals:
                source = Source(str(self._folder / path), source.content)
            if path.endswith(".py"):
                self._add_module(path, source)

    def _add_module(self, path: str, source: Source) -> None:
        parts = path.removesuffix(".py").removesuffix("/__init__").split("/")
        self._sources[".".join(parts)] = source
        for depth in range(1, len(parts)):
            self._sources.setdefault(".".join(parts[:depth]), None)

    def root_of(self, name: str) -> str:
        """The folder from which another process could import the module."""
        source = self._sources.get(name)
        if source is None:
            return str(self._folder)
        path = Path(source.origin)
        depth = name.count(".")
        if path.name == "__init__.py":
            depth += 1
        return str(path.parents[depth])

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in self._sources:
            return None
        source = self._sources[name]
        if source is None:
            return ModuleSpec(name, None, is_package=True)
        return spec_from_file_location(name, source.origin, loader=_Loader(name, source))

    def around(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """`function`, finding these modules whenever it is called."""
        if not self._sources:
            return function

        @wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            with self:
                return function(*arguments, **keywords)

        return call

    def __enter__(self) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._hidden = self._swap_in(self.loaded)
                sys.meta_path.insert(0, self)
                self._usual_cache = _numba_config.CACHE_DIR
                _numba_config.CACHE_DIR = str(self._folder)

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                _numba_config.CACHE_DIR = self._usual_cache
                sys.meta_path.remove(self)
                self.loaded = self._swap_in(self._hidden)

    def _swap_in(self, modules: dict[str, ModuleType]) -> dict[str, ModuleType]:
        """Returns the modules that had the snapshot's names before."""
        before = {}
        for name in self._sources:
            if name in sys.modules:
                before[name] = sys.modules.pop(name)
        sys.modules.update(modules)
        return before


class _Loader(SourceFileLoader):
    def __init__(self, name: str, source: Source) -> None:
        super().__init__(name, source.origin)
        self._source = source

    def get_code(self, fullname: str | None) -> CodeType:
        return _compiled(self._source)


@lru_cache(maxsize=1024)
def _compiled(source: Source) -> CodeType:
    return compile(source.content, source.origin, "exec", dont_inherit=True)
