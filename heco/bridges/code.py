"""A user's function together with the source that it depends on: its identity, and what travels to workers."""

import ast
import hashlib
import importlib
import importlib.util
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

from heco.bridges import adapters, snapshot
from heco.bridges.snapshot import Source
from heco.errors import InputError, unknown

LARGEST_FILES = 256 * 2**20  # bytes of declared data, which every worker holds in memory
HECO = Path(__file__).parents[1]
CONF = HECO / "conf" if (HECO / "conf").is_dir() else HECO.parent / "conf"  # in a wheel, else in a checkout


@dataclass(frozen=True, eq=False)
class Code:
    """One module of the user's, the modules of theirs that it imports, and the data files that they declared."""

    module: str
    sources: dict[str, Source]  # by path in the snapshot
    installed: bool  # then it is imported as usual, and every worker must have the same

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(repr(sorted(_hashes(self.sources).items())).encode()).hexdigest()

    def identity(self, function: str) -> str:
        return hashlib.sha256(f"{self.digest}:{self.module}:{function}".encode()).hexdigest()[:16]

    def function(self, name: str) -> Callable[..., Any]:
        found = self.imported
        for part in name.split("."):
            if not hasattr(found, part):
                raise unknown(f"function in {self.module}", part, (key for key in dir(found) if key[0] != "_"))
            found = getattr(found, part)
        if not callable(found):
            raise InputError(f"{self.module}:{name} is not a function")
        return found

    @cached_property
    def imported(self) -> Any:
        if not self.installed:
            snapshot.activate(self.digest, self.sources)
        elif not _hashes(_gather([self.module], [])).items() <= _hashes(self.sources).items():
            raise InputError(f"the installed module {self.module} differs between this machine and the driver's")
        try:
            return importlib.import_module(self.module)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(f"importing {self.module} raised {describe(error)}") from None

    def __reduce__(self) -> tuple[Any, ...]:
        return Code, (self.module, self.sources, self.installed)  # without the imported module


def split(reference: str) -> tuple[str, str]:
    """module:function, path/to/file.py:function or module.function, in its two parts."""
    module, _, function = reference.rpartition(":" if ":" in reference else ".")
    if not module or not function or function == "py":
        raise InputError(f"function must be module:name or file.py:name, not {reference!r}")
    return module, function


def load(module: str, folder: Path, files: Sequence[str] = ()) -> Code:
    """Find a module from the folder of the YAML file that names it, and import it to see that it works."""
    in_config_dir = folder.name in ("suite", "algorithm", "sweep")
    roots = [folder, folder.parent, Path.cwd()] if in_config_dir else [folder, Path.cwd()]
    if folder.is_relative_to(CONF):
        roots.insert(1, adapters.FOLDER)
    if module.endswith(".py"):
        path = next((root / module for root in roots if (root / module).is_file()), folder / module)
        roots, module = [path.parent, *roots], path.stem
    importlib.invalidate_caches()
    spec = _locate(module, roots)
    if not (spec and spec.origin and spec.origin.endswith(".py")):
        if module in sys.stdlib_module_names:
            raise InputError(f"{module} is the name of one of Python's own modules: rename your file")
        raise InputError(f"there is no Python file or module {module!r} in {roots[0]}, nor installed")
    installed = not _is_users(spec.origin)
    data = declared(
        files, folder, Path(spec.origin).parent, module.split(".")[: None if spec.submodule_search_locations else -1]
    )
    if not installed and str(roots[0]) not in sys.path:
        sys.path.append(str(roots[0]))  # for imports by a computed name

    snapshot.forget()
    before = set(sys.modules)
    code = Code(module, _gather([module], roots) | data, installed)
    _ = code.imported
    # Importing may have reached modules that reading could not, such as those behind a change of sys.path.
    late = [name for name in sys.modules.keys() - before if _is_users(getattr(sys.modules[name], "__file__", None))]
    sources = _gather([module, *sorted(late)], roots) | data
    if sources.keys() == code.sources.keys():
        return code
    for name in late:
        del sys.modules[name]
    return Code(module, sources, installed)


def describe(error: BaseException) -> str:
    """An exception in one line, with the last place in the user's code that it passed."""
    message = " ".join(str(error).split())[:300]
    return f"{type(error).__name__}: {message}{snapshot.last_place(''.join(traceback.format_exception(error)))}"


def _gather(modules: Sequence[str], roots: Sequence[Path]) -> dict[str, Source]:
    """The modules, and every module of the user's or of the first one's package that an import statement leads to."""
    package = modules[0].partition(".")[0]
    sources: dict[str, Source] = {}
    pending, seen = list(modules), set()
    while pending:
        if (name := pending.pop()) in seen:
            continue
        seen.add(name)
        spec, top = _locate(name, roots), name.partition(".")[0]
        if not (spec and spec.origin and spec.origin.endswith(".py")):
            continue
        if top != package and not _is_users(spec.origin):
            continue
        if _is_users(spec.origin) and _is_taken(top):
            raise InputError(f"{spec.origin} would hide the module {top!r} that Python already has: rename it")
        is_package = spec.submodule_search_locations is not None
        source = _read(Path(spec.origin))
        sources[name.replace(".", "/") + ("/__init__.py" if is_package else ".py")] = source
        pending += [name.rpartition(".")[0], *_imports(source, name if is_package else name.rpartition(".")[0])]
    return sources


def _imports(source: Source, package: str) -> Iterator[str]:
    try:
        tree = ast.parse(source.content)
    except (SyntaxError, ValueError) as error:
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
    finders = (finder for finder in sys.meta_path if finder is not snapshot.FINDER and name)
    return next(
        filter(None, (finder.find_spec(name, path if finder is PathFinder else None) for finder in finders)), None
    )


def _is_users(file: object) -> bool:
    """Neither Python's, nor heco's (but for its worked example), nor in a folder of installed packages."""
    if not isinstance(file, str):
        return False
    libraries = [str(HECO), sysconfig.get_path("stdlib"), *filter(_holds_libraries, sys.path)]
    return any(map(Path(file).is_relative_to, (CONF, adapters.FOLDER))) or not any(map(Path(file).is_relative_to, libraries))


@cache
def _holds_libraries(folder: str) -> bool:
    return any(Path(folder).glob("*.dist-info"))


def _is_taken(name: str) -> bool:
    file = getattr(sys.modules.get(name), "__file__", None)
    return name in sys.stdlib_module_names or (file is not None and not _is_users(file))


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
