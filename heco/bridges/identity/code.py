"""The source that a user's function depends on: finding it, identifying it, and importing it afresh."""

import ast
import hashlib
import importlib
import importlib.util
import sys
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

from heco.bridges import adapters
from heco.bridges.identity.origins import CONF, describe, is_users
from heco.bridges.identity.snapshot import Modules, Source
from heco.bridges.python.isolation import isolated
from heco.errors import InputError

LARGEST_FILES = 256 * 2**20  # bytes of data, which every worker holds in memory
LARGEST_MODULE = 8 * 2**20  # Python needs some hundred times as much to compile it


@dataclass(frozen=True, eq=False)
class Code:
    """One module of the user's, the modules of theirs that it imports, and the data files that they declared."""

    module: str
    sources: dict[str, Source]  # by path in the snapshot
    installed: bool = False  # then it is imported as usual, and every worker must have the same

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(repr(sorted(_hashes(self.sources).items())).encode()).hexdigest()

    def identity(self, function: str) -> str:
        return hashlib.sha256(f"{self.digest}:{self.module}:{function}".encode()).hexdigest()[:16]

    def imports(self) -> set[str]:
        """The top-level modules that its import statements name, but for its own."""
        scripts = {path: source for path, source in self.sources.items() if path.endswith(".py")}
        named = {name.partition(".")[0] for source in scripts.values() for name in _imports(source, package="")}
        own = {path.removesuffix(".py").partition("/")[0] for path in scripts}
        return named | own if self.installed else named - own

    def modules(self) -> Modules:
        return Modules(self.digest, {} if self.installed else self.sources)

    def import_into(self, modules: Modules) -> ModuleType:
        if not self.installed:
            sys.path.append(modules.root_of(self.module))  # for imports by a computed name, and for child processes
        elif not self._is_installed_alike:
            raise InputError(f"the installed module {self.module} differs between this machine and the driver's")
        try:
            with modules:
                return importlib.import_module(self.module)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(f"importing {self.module} raised {describe(error)}") from error

    @cached_property
    def _is_installed_alike(self) -> bool:
        return _hashes(gather([self.module], [], self.module)).items() <= _hashes(self.sources).items()

    def __reduce__(self) -> tuple[type, tuple]:
        return Code, (self.module, self.sources, self.installed)  # each machine checks for itself


def load(module: str, folder: Path, files: Sequence[str] = ()) -> Code:
    """Find a module from the folder of the YAML file that names it, and import it to see that it works."""
    in_config_dir = folder.name in ("suite", "algorithm", "sweep")
    roots = [folder, folder.parent, Path.cwd()] if in_config_dir else [folder, Path.cwd()]
    if folder.is_relative_to(CONF):
        roots.insert(1, adapters.FOLDER)
    if module.endswith(".py"):
        file = Path(module).expanduser()
        path = next((root / file for root in roots if (root / file).is_file()), folder / file)
        roots, module = [path.parent, *roots], path.stem
    importlib.invalidate_caches()
    spec = _locate(module, roots)
    if not (spec and spec.origin and spec.origin.endswith(".py")):
        if module in sys.stdlib_module_names:
            raise InputError(f"{module} is the name of one of Python's own modules: rename your file")
        raise InputError(f"there is no Python file or module {module!r} in {roots[0]}, nor installed")
    installed = not is_users(spec.origin)
    data = declared(
        files, folder, Path(spec.origin).parent, module.split(".")[: None if spec.submodule_search_locations else -1]
    )
    with isolated() as footprint:
        if not installed:
            sys.path.append(str(roots[0]))
        draft = Code(module, gather([module], roots, module) | data, installed)
        draft.import_into(draft.modules())
        # Importing may have reached modules that reading could not, such as those behind a change of sys.path.
        return Code(module, gather([module, *sorted(footprint.modules())], roots, module) | data, installed)


def gather(modules: Collection[str], roots: Sequence[Path], main: str = "") -> dict[str, Source]:
    """Every module of the user's, or of the package of `main`, that is among these or that their imports lead to."""
    package = main.partition(".")[0]
    sources: dict[str, Source] = {}
    pending, seen = list(modules), set()
    while pending:
        if (name := pending.pop()) in seen:
            continue
        seen.add(name)
        spec, top = _locate(name, roots), name.partition(".")[0]
        if not (spec and spec.origin and spec.origin.endswith(".py")):
            continue
        if top != package and not is_users(spec.origin):
            continue
        if is_users(spec.origin) and _is_taken(top):
            raise InputError(f"{spec.origin} would hide the module {top!r} that Python already has: rename it")
        is_package = spec.submodule_search_locations is not None
        if Path(spec.origin).stat().st_size > LARGEST_MODULE:
            raise InputError(f"{spec.origin} has over {LARGEST_MODULE // 2**20} MiB: move its data to `files:`")
        source = _read(Path(spec.origin))
        sources[name.replace(".", "/") + ("/__init__.py" if is_package else ".py")] = source
        pending += [name.rpartition(".")[0], *_imports(source, name if is_package else name.rpartition(".")[0])]
    return sources


def _imports(source: Source, package: str) -> Iterator[str]:
    try:
        tree = ast.parse(source.content)
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise InputError(f"{source.origin} is not valid Python: {error}".replace("<unknown>, ", "")) from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level <= len(package and package.split(".")):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


def _locate(name: str, roots: Sequence[Path]) -> ModuleSpec | None:
    """Where Python would find a module with `roots` first on its path. Nothing is imported."""
    parent, _, last = name.rpartition(".")
    if parent:
        folders = (above := _locate(parent, roots)) and above.submodule_search_locations
        return PathFinder.find_spec(last, list(folders)) if folders else None
    path = [*map(str, roots), *sys.path]
    finders = (finder for finder in sys.meta_path if name and not isinstance(finder, Modules))
    return next(
        filter(None, (finder.find_spec(name, path if finder is PathFinder else None) for finder in finders)), None
    )


def _is_taken(name: str) -> bool:
    file = getattr(sys.modules.get(name), "__file__", None)
    return name in sys.stdlib_module_names or (file is not None and not is_users(file))


def declared(patterns: Sequence[str], folder: Path, home: Path, package: Sequence[str]) -> dict[str, Source]:
    """Data files keep their place relative to the module, whose folder is `home`."""
    files = {}
    for pattern in patterns:
        matches = [] if Path(pattern).is_absolute() else [path for path in folder.glob(pattern) if path.is_file()]
        if not matches:
            raise InputError(f"files: nothing in {folder} matches {pattern!r}")
        for path in matches:
            if not path.resolve().is_relative_to(home.resolve()):
                raise InputError(f"files: {path} must be in the Python file's folder, {home}, or below it")
            files[Path(*package, path.resolve().relative_to(home.resolve())).as_posix()] = path
    if sum(path.stat().st_size for path in files.values()) > LARGEST_FILES:
        raise InputError(f"files: over {LARGEST_FILES // 2**20} MiB cannot be sent to every worker")
    return {name: _read(path) for name, path in files.items()}


def _read(path: Path) -> Source:
    try:
        return Source(str(path), path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _hashes(sources: dict[str, Source]) -> dict[str, bytes]:
    """Code checked out with Windows' line ends is the same code."""
    return {
        path: hashlib.sha256(content.replace(b"\r\n", b"\n") if path.endswith(".py") else content).digest()
        for path, (_, content) in sources.items()
    }
