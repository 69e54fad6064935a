"""The files that a user's function depends on: finding them, and the hash that identifies them."""

import ast
import hashlib
import importlib
import importlib.util
import sys
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

from heco.bridges.identity.libraries import delete_outdated_bytecode
from heco.bridges.identity.origins import describe, is_users
from heco.bridges.identity.snapshot import Importer, Source
from heco.errors import InputError

LARGEST_FILES = 256 * 2**20  # bytes of data, which every worker holds in memory
LARGEST_MODULE = 8 * 2**20  # Python needs some hundred times as much to compile it


@dataclass(frozen=True, eq=False)
class Code:
    """One module of the user's, the modules of theirs that it imports, and the data files that they listed."""

    module: str
    sources: dict[str, Source]  # by path in the snapshot
    installed: bool = False  # then it is imported as usual, and every worker must have the same

    @cached_property
    def digest(self) -> str:
        hashes = sorted(_hashes(self.sources).items())
        return hashlib.sha256(repr(hashes).encode()).hexdigest()

    def identity(self, function: str) -> str:
        return hashlib.sha256(f"{self.digest}:{self.module}:{function}".encode()).hexdigest()[:16]

    def parts(self) -> dict[str, str]:
        return {path: digest.hex() for path, digest in _hashes(self.sources).items()}

    def imports(self) -> set[str]:
        """The top-level modules of the libraries that it needs."""
        own = set()
        named = set()
        for path, source in self.sources.items():
            if not path.endswith(".py"):
                continue
            own.add(path.removesuffix(".py").partition("/")[0])
            for name in _imported_names(source, package=""):
                named.add(name.partition(".")[0])
        if self.installed:
            return named | own
        return named - own

    def importer(self) -> Importer:
        return Importer(self.digest, {} if self.installed else self.sources)

    def import_with(self, importer: Importer) -> ModuleType:
        if not self.installed:
            sys.path.append(importer.root_of(self.module))  # for imports by a computed name, and for child processes
        elif not self._is_installed_alike:
            raise InputError(f"the installed module {self.module} differs between this machine and the driver's")
        try:
            with importer:
                return importlib.import_module(self.module)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(f"importing {self.module} raised {describe(error)}") from error

    @cached_property
    def _is_installed_alike(self) -> bool:
        here = module_sources([self.module], [], self.module)
        for source in here.values():
            delete_outdated_bytecode(source.origin)
        return _hashes(here).items() <= _hashes(self.sources).items()

    def __reduce__(self) -> tuple[type, tuple]:
        return Code, (self.module, self.sources, self.installed)  # each machine checks for itself


def _hashes(sources: Mapping[str, Source]) -> dict[str, bytes]:
    hashes = {}
    for path, source in sources.items():
        content = source.content
        if path.endswith(".py"):  # code checked out with Windows' line ends is the same code
            content = content.replace(b"\r\n", b"\n")
        hashes[path] = hashlib.sha256(content).digest()
    return hashes


def search_folders(folder: Path) -> list[Path]:
    """Where to look for a file that a YAML file in `folder` names."""
    if folder.name in ("suite", "algorithm", "sweep"):  # the groups of a config folder
        return [folder, folder.parent, Path.cwd()]
    return [folder, Path.cwd()]


def module_sources(modules: Collection[str], roots: Sequence[Path], main: str = "") -> dict[str, Source]:
    """Every module of the user's, or of the package of `main`, that is among these or that their imports lead to."""
    main_package = main.partition(".")[0]
    sources: dict[str, Source] = {}
    pending = list(modules)
    seen = set()
    while pending:
        name = pending.pop()
        if name in seen:
            continue
        seen.add(name)
        spec = find_spec(name, roots)
        if not (spec and spec.origin and spec.origin.endswith(".py")):
            continue
        top = name.partition(".")[0]
        if is_users(spec.origin):
            _refuse_to_hide(top, spec.origin)
        elif top != main_package:
            continue

        source = _read_module(Path(spec.origin))
        parent = name.rpartition(".")[0]
        path = name.replace(".", "/")
        pending.append(parent)
        if spec.submodule_search_locations is None:
            sources[f"{path}.py"] = source
            pending.extend(_imported_names(source, parent))
        else:
            sources[f"{path}/__init__.py"] = source
            pending.extend(_imported_names(source, name))
    return sources


def _refuse_to_hide(name: str, origin: str) -> None:
    file = getattr(sys.modules.get(name), "__file__", None)
    is_library = file is not None and not is_users(file)
    if is_library or name in sys.stdlib_module_names:
        raise InputError(f"{origin} would hide the module {name!r} that Python already has: rename it")


def _imported_names(source: Source, package: str) -> Iterator[str]:
    """What its import statements name. Each member of a `from` may be a module."""
    try:
        tree = ast.parse(source.content)
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        cause = str(error).replace("<unknown>, ", "")
        raise InputError(f"{source.origin} is not valid Python: {cause}") from None
    depth = len(package.split(".")) if package else 0
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield alias.name
        elif isinstance(node, ast.ImportFrom) and node.level <= depth:
            relative_name = "." * node.level + (node.module or "")
            base = importlib.util.resolve_name(relative_name, package)
            yield base
            for alias in node.names:
                yield f"{base}.{alias.name}"


def find_spec(name: str, roots: Sequence[Path]) -> ModuleSpec | None:
    """Where Python would find a module with `roots` first on its path. Nothing is imported."""
    if not name:
        return None
    parent, _, last = name.rpartition(".")
    if parent:
        package = find_spec(parent, roots)
        if package is None or not package.submodule_search_locations:
            return None
        return PathFinder.find_spec(last, list(package.submodule_search_locations))
    search_path = [str(root) for root in roots] + sys.path
    for finder in sys.meta_path:
        if isinstance(finder, Importer):
            continue
        spec = finder.find_spec(name, search_path if finder is PathFinder else None)
        if spec:
            return spec
    return None


def listed_files(patterns: Sequence[str], folder: Path, home: Path, package: Sequence[str] = ()) -> dict[str, Source]:
    """The files of `files:`. They keep their place relative to the module, whose folder is `home`."""
    paths = {}
    for pattern in patterns:
        for path in _matches(pattern, folder):
            if not path.resolve().is_relative_to(home.resolve()):
                raise InputError(f"files: {path} must be in the Python file's folder, {home}, or below it")
            place = Path(*package, path.resolve().relative_to(home.resolve()))
            paths[place.as_posix()] = path
    if sum(path.stat().st_size for path in paths.values()) > LARGEST_FILES:
        raise InputError(f"files: over {LARGEST_FILES // 2**20} MiB cannot be sent to every worker")
    return {name: read_source(path) for name, path in paths.items()}


def _matches(pattern: str, folder: Path) -> list[Path]:
    matches = []
    if not Path(pattern).is_absolute():
        matches = [path for path in folder.glob(pattern) if path.is_file()]
    if not matches:
        raise InputError(f"files: nothing in {folder} matches {pattern!r}")
    return matches


def _read_module(path: Path) -> Source:
    if path.stat().st_size > LARGEST_MODULE:
        raise InputError(f"{path} has over {LARGEST_MODULE // 2**20} MiB: move its data to `files:`")
    return read_source(path)


def read_source(path: Path) -> Source:
    try:
        if path.stat().st_size > LARGEST_FILES:
            raise InputError(f"{path} has over {LARGEST_FILES // 2**20} MiB, too much to send to every worker")
        return Source(str(path), path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
