"""The libraries that a user's code needs: their versions, and whether this process holds an outdated copy of one."""

import hashlib
import importlib.util
import re
import subprocess
import sys
from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import cache, lru_cache
from importlib import metadata
from itertools import islice
from pathlib import Path

from heco.bridges.identity.digests import Stamp, file_digest, stamp_of
from heco.bridges.identity.origins import is_users
from heco.support.process import OutdatedProcess

MOST_PACKAGE_FILES = 500  # a larger package is known by its version alone
_NEVER_REPLACED = {"heco", "__main__", *sys.stdlib_module_names}
_CODE_SUFFIXES = (".py", ".so", ".pyd", ".dylib")


def third_party(modules: Iterable[str]) -> list[str]:
    return sorted(set(modules) - sys.stdlib_module_names - {"heco", "", "__main__"})


@cache
def library_versions(modules: frozenset[str]) -> dict[str, str]:
    """Of the distributions that provide these top-level modules."""
    versions = {}
    for module in third_party(modules):
        for name, distribution in _distributions_of(module).items():
            versions[name] = distribution.version
    return versions


def _distributions_of(module: str) -> dict[str, metadata.Distribution]:
    with suppress(metadata.PackageNotFoundError):
        return {module: metadata.distribution(module)}
    return {name: metadata.distribution(name) for name in _distribution_names().get(module, ())}


_distribution_names = cache(metadata.packages_distributions)  # slow, and so only for those not named like their module


def local_package_digest(module: str) -> str | None:
    """Of a package that was installed from a folder or a repository, and so can change without a new version."""
    location = _local_package(module, tuple(sys.path))
    if location is None:
        return None
    if location.is_file():
        files = [location]
    else:
        files = list(islice(location.rglob("*"), MOST_PACKAGE_FILES + 1))
    if len(files) > MOST_PACKAGE_FILES:
        return None
    digest = hashlib.sha256()
    for file in sorted(files):
        if file.suffix in _CODE_SUFFIXES:
            name = file.relative_to(location.parent).as_posix()
            digest.update(f"{name}:{file_digest(file)}".encode())
    return digest.hexdigest()[:16]


@lru_cache(maxsize=256)
def _local_package(module: str, search_path: tuple[str, ...]) -> Path | None:
    """Its folder, or its one file."""
    try:
        spec = importlib.util.find_spec(module)
    except (ImportError, ValueError):
        return None
    if spec is None or not spec.origin:
        return None
    if is_users(spec.origin) or spec.origin.startswith("/usr/lib/"):
        return None
    if any(_is_from_an_index(distribution) for distribution in _distributions_of(module).values()):
        return None
    origin = Path(spec.origin)
    return origin.parent if spec.submodule_search_locations else origin


def _is_from_an_index(distribution: metadata.Distribution) -> bool:
    installer = (distribution.read_text("INSTALLER") or "").strip()
    if installer == "conda":
        return True
    return bool(installer) and not distribution.read_text("direct_url.json")


def linked_libraries(file: str) -> tuple[str, ...]:
    """The shared libraries that a program or a library loads, as far as `ldd` tells."""
    return _linked_libraries(file, stamp_of(file))


@lru_cache(maxsize=256)
def _linked_libraries(file: str, stamp: Stamp | None) -> tuple[str, ...]:
    try:
        with Path(file).open("rb") as opened:
            if opened.read(4) != b"\x7fELF":
                return ()
        answer = subprocess.run(["ldd", file], capture_output=True, errors="surrogateescape", check=False)
    except OSError:
        return ()
    return tuple(re.findall(r"^\s*(?:\S+ => )?(.*/.*) \(0x", answer.stdout, re.MULTILINE))


# What this process has loaded, as it was then.
_modules: dict[str, tuple[object, str, Stamp | None]] = {}  # by name: the spec, which a reload replaces, and the file
_shared_libraries: dict[str, str | None] = {}  # the hash, by path
_files: dict[str, Stamp | None] = {}  # that it has read, and that a library may have kept


def note_modules(names: Iterable[str]) -> None:
    """These are imported. What is seen for the first time is taken to be current."""
    for name in names:
        attributes = getattr(sys.modules.get(name), "__dict__", {})
        file = attributes.get("__file__")
        spec = attributes.get("__spec__")
        is_known = name in _modules and _modules[name][0] is spec
        if is_known:
            continue
        _modules.pop(name, None)
        package = name.partition(".")[0]
        if isinstance(file, str) and package not in _NEVER_REPLACED and not _is_users_source(file):
            _modules[name] = spec, file, stamp_of(file)


def _is_users_source(file: str) -> bool:
    """Runs take those from a snapshot."""
    return file.endswith(".py") and is_users(file)


def note_read(file: str) -> None:
    _files.setdefault(file, stamp_of(file))


def edited_modules(packages: Collection[str] | None = None) -> list[str]:
    """The imported modules, of these packages or of any, whose files have changed since."""
    names = list(sys.modules)
    if packages is not None:
        names = [name for name in names if name.partition(".")[0] in packages]
    note_modules(names)
    edited = []
    for name in names:
        if name in _modules:
            _, file, stamp = _modules[name]
            if stamp_of(file) != stamp:
                edited.append(name)
    return edited


def forget_if_edited(package: str) -> None:
    """Have the next import of an installed package read it again, if its Python files have changed."""
    edited = edited_modules([package])
    if edited and all(_modules[name][1].endswith(".py") for name in edited):
        for name in edited:
            delete_outdated_bytecode(_modules[name][1])
        for name in list(sys.modules):
            if name.partition(".")[0] == package:
                del sys.modules[name]


def delete_outdated_bytecode(file: str) -> None:
    """Python misses an edit that keeps a file's size and comes within the same second."""
    with suppress(OSError, NotImplementedError):
        bytecode = Path(importlib.util.cache_from_source(file))
        if bytecode.stat().st_mtime_ns < Path(file).stat().st_mtime_ns:
            bytecode.unlink()


def require_current_library(file: str) -> None:
    """This shared library is loaded. A process cannot load another build of it."""
    if file not in _shared_libraries:
        _shared_libraries[file] = None if _is_another_loaded(file) else file_digest(file)
    if _shared_libraries[file] != file_digest(file):
        raise _outdated(file)


def _is_another_loaded(file: str) -> bool:
    """In its place: an earlier build, or one of that name from another folder. Only Linux tells."""
    path = Path(file).resolve()
    mapped = set(_mapped_files())
    if str(path) in mapped:
        return False
    namesakes = [other for other in mapped if Path(other.removesuffix(" (deleted)")).name == path.name]
    return any(file_digest(other) != file_digest(path) for other in namesakes)


@cache
def loaded_as(name: str) -> str:
    """The file that the system found for a shared library's bare name; empty if that is not known."""
    for file in _mapped_files():
        if Path(file).name.startswith(name):
            return file.removesuffix(" (deleted)")
    return ""


def _mapped_files() -> list[str]:
    try:
        return re.findall(r" (/.*)", Path("/proc/self/maps").read_text(errors="surrogateescape"))
    except OSError:
        return []


def require_current_modules(packages: Collection[str] | None = None) -> None:
    edited = edited_modules(packages)
    for name in edited:
        delete_outdated_bytecode(_modules[name][1])
    if edited:
        raise _outdated(_modules[edited[0]][1])


def require_nothing_outdated() -> None:
    """For a process that is easily replaced."""
    require_current_modules()
    for file in _shared_libraries:
        require_current_library(file)
    for file, stamp in _files.items():
        if stamp_of(file) not in (stamp, None):
            raise _outdated(file)


def _outdated(file: str) -> OutdatedProcess:
    advice = "restart Python, or leave out in_process"
    return OutdatedProcess(f"{Path(file).name} has changed since this process loaded it: {advice}")
