"""How a Ray worker comes by the driver's heco, and enters it.

This module travels by value and imports nothing of heco at first, because the worker's own may be missing or stale.
"""

import hashlib
import os
import pickle
import platform
import shutil
import sys
import tempfile
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import ray

Files = dict[str, bytes]  # contents by relative path

_loaded: dict[bytes, Any] = {}


def snapshot(package: Path) -> tuple[str, Files]:
    """The folder that the driver imports a package from, and the package's files."""
    paths = (path.relative_to(package.parent) for path in package.rglob("[!.]*") if path.is_file())
    names = sorted(path.as_posix() for path in paths if "__pycache__" not in path.parts)
    return str(package.parent), {name: (package.parent / name).read_bytes() for name in names}


def run_task(job: bytes, item: bytes, board: str, place: int) -> tuple[Any, ...]:
    """How the task ended, or why this node refuses. `job` is a pickled reference, fetched once by each worker."""
    if job not in _loaded:
        parts = ray.get(pickle.loads(job))
        try:
            _loaded.clear()
            _loaded[job] = _load(*parts)
        except Exception as error:
            return ray.get_runtime_context().get_node_id(), platform.node(), f"{type(error).__name__}: {error}"[:500]
    from heco.execution.batch import attempt

    return attempt(_loaded[job], item, board, place)


def end_of(path: str) -> str:
    with Path(path).open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - 2**16, 0))
        return file.read().decode(errors="backslashreplace")


def _load(origin: str, files: Files, libraries: dict[str, str], job: bytes) -> Any:
    for library, wanted in libraries.items():
        if (found := version(library)) != wanted:
            raise ImportError(f"it has {library} {found}, and the driver has {wanted}")
    folder = Path(origin) if _holds(Path(origin), files) else _unpack(files)
    if sys.path[0] != str(folder):
        sys.path.insert(0, str(folder))
    _check_imported(folder, files)
    from heco.support.garbage import collected_rarely

    with collected_rarely():
        return pickle.loads(job)


def _holds(folder: Path, files: Files) -> bool:
    try:
        return all((folder / name).read_bytes() == content for name, content in files.items())
    except OSError:
        return False


def _unpack(files: Files) -> Path:
    """A copy that all workers of this node share, so that what they compile from it is shared too."""
    digest = hashlib.sha256(repr(sorted(files.items())).encode()).hexdigest()[:16]
    user = os.getuid() if hasattr(os, "getuid") else 0  # on Windows each user has a temporary folder of their own
    folder = Path(tempfile.gettempdir(), f"heco-code-{user}-{digest}")
    if folder.exists() and folder.lstat().st_uid == user and _holds(folder, files):
        return folder
    draft = Path(tempfile.mkdtemp(prefix="heco-code-"))
    for name, content in files.items():
        (draft / name).parent.mkdir(parents=True, exist_ok=True)
        (draft / name).write_bytes(content)
    with suppress(OSError):  # another worker may have been quicker
        return draft.rename(folder)
    if folder.lstat().st_uid != user or not _holds(folder, files):
        return draft
    shutil.rmtree(draft)
    return folder


def _check_imported(folder: Path, files: Files) -> None:
    """A module imported before our code arrived stays in use, so it must equal ours."""
    for name, content in files.items():
        module = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        loaded = getattr(sys.modules.get(module), "__file__", None)
        if loaded and Path(loaded) != folder / name and Path(loaded).read_bytes() != content:
            raise ImportError(f"it has already imported a different {module} from {loaded}")
