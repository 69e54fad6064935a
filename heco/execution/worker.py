"""What runs in a Ray worker, and the driver's side of the same exchanges.

This module travels by value and imports nothing of heco, because the worker's own heco may be missing or stale.
"""

import faulthandler
import hashlib
import os
import pickle
import platform
import shutil
import sys
import tempfile
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import ray
from ray.experimental import internal_kv

DONE, RAISED, REFUSED = range(3)
CLOCK_SKEW_SECONDS = 0.1

Files = dict[str, bytes]  # contents by relative path

_loaded: dict[bytes, Any] = {}


def snapshot(package: Path) -> tuple[str, Files]:
    """The folder that the driver imports a package from, and the package's files."""
    paths = (path.relative_to(package.parent) for path in package.rglob("[!.]*") if path.is_file())
    names = sorted(path.as_posix() for path in paths if "__pycache__" not in path.parts)
    return str(package.parent), {name: (package.parent / name).read_bytes() for name in names}


def run_task(job: bytes, item: bytes, key: str) -> tuple[int, Any]:
    """Apply the job's function to an item. `job` is a pickled reference, fetched only once by each worker."""
    if job not in _loaded:
        parts = ray.get(pickle.loads(job))
        try:
            _loaded.clear()
            _loaded[job] = _load(*parts)
        except Exception as error:
            return REFUSED, (ray.get_runtime_context().get_node_id(), platform.node(), _one_line(error))
    function, prepare, time_limit = _loaded[job]
    try:
        argument = pickle.loads(item)
        if prepare:
            prepare(argument)
        with _deadline(key, time_limit) if time_limit else nullcontext():
            return DONE, pickle.dumps(function(argument), pickle.HIGHEST_PROTOCOL)
    except BaseException as error:  # sys.exit() in a user's function is a failure like any other
        return RAISED, (_one_line(error), traceback.format_exc())


@contextmanager
def _deadline(key: str, seconds: float) -> Iterator[None]:
    """End this process if the block takes too long, which is all that stops compiled code.

    The deadline stays behind in Ray's key-value store, where it tells the driver why.
    """
    internal_kv._internal_kv_put(key, str(time.time() + seconds))
    faulthandler.dump_traceback_later(min(seconds, 1e9), file=2, exit=True)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()
        internal_kv._internal_kv_del(key)


def was_overdue(key: str) -> bool:
    """Whether the task whose worker has just died was past its deadline."""
    deadline = internal_kv._internal_kv_get(key)
    internal_kv._internal_kv_del(key)
    return deadline is not None and time.time() > float(deadline) - CLOCK_SKEW_SECONDS


def _load(origin: str, files: Files, libraries: dict[str, str], functions: bytes) -> Any:
    for library, wanted in libraries.items():
        if (found := version(library)) != wanted:
            raise ImportError(f"it has {library} {found}, and the driver has {wanted}")
    folder = Path(origin) if _holds(Path(origin), files) else _unpack(files)
    if sys.path[0] != str(folder):
        sys.path.insert(0, str(folder))
    _check_imported(folder, files)
    return pickle.loads(functions)


def _holds(folder: Path, files: Files) -> bool:
    try:
        return all((folder / name).read_bytes() == content for name, content in files.items())
    except OSError:
        return False


def _unpack(files: Files) -> Path:
    """A copy that all workers of this node share, so that what they compile from it is shared too."""
    digest = hashlib.sha256(repr(sorted(files.items())).encode()).hexdigest()[:16]
    folder = Path(tempfile.gettempdir(), f"heco-code-{os.getuid()}-{digest}")
    if folder.exists() and folder.lstat().st_uid == os.getuid() and _holds(folder, files):
        return folder
    draft = Path(tempfile.mkdtemp(prefix="heco-code-"))
    for name, content in files.items():
        (draft / name).parent.mkdir(parents=True, exist_ok=True)
        (draft / name).write_bytes(content)
    with suppress(OSError):  # another worker may have been quicker
        return draft.rename(folder)
    if folder.lstat().st_uid != os.getuid() or not _holds(folder, files):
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


def _one_line(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")[:500]
