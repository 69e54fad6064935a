"""A working folder of its own for a run that writes a file and reads it back, as around a simulation.

Other runs would overwrite such a scratch file. A run starts in the caller's folder, and once it is seen to use one, it
starts again in a private folder that looks the same: a link stands for every file but the scratch files. What it wrote
there is copied back afterwards.
"""

import os
import shutil
import tempfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from heco.bridges.identity.digests import Stamp, stamp_of
from heco.bridges.identity.inputs import has_changed, is_users_file
from heco.bridges.identity.watching import Use, Watch

_LEVELS_UP = 2  # that are mirrored too, so that ../data is found
_MOST_LINKS_ABOVE = 500  # a larger folder above the working one is something like /tmp


class WorkingFolder:
    """The caller's own, or with `scratch` files a private mirror of it."""

    def __init__(self, shared: Path, scratch: Collection[Path]) -> None:
        self._shared = shared
        self._scratch = scratch
        top_depth = max(1, len(shared.parts) - _LEVELS_UP)
        self._top = Path(*shared.parts[:top_depth])
        self._mirror: Path | None = None  # of the top
        self._copies: dict[Path, Stamp | None] = {}

    @contextmanager
    def opened(self) -> Iterator[Path]:
        if not self._scratch:
            yield self._shared
            return
        with tempfile.TemporaryDirectory(prefix="heco-work-", ignore_cleanup_errors=True) as temporary:
            self._mirror = Path(temporary).resolve()
            self._fill(self._top, self._mirror)
            yield self._mirror / self._shared.relative_to(self._top)

    def _fill(self, original: Path, mirror: Path) -> None:
        entries = []
        with suppress(OSError):
            entries = list(original.iterdir())
        if not original.is_relative_to(self._shared):
            on_the_way = original / self._shared.relative_to(original).parts[0]
            entries = [*entries, on_the_way] if len(entries) <= _MOST_LINKS_ABOVE else [on_the_way]
        for entry in set(entries):
            twin = mirror / entry.name
            if entry in self._scratch:
                with suppress(OSError):  # another run may have deleted it
                    shutil.copy2(entry, twin)
                    self._copies[twin] = stamp_of(twin)
            elif any(entry in path.parents for path in self._scratch):
                twin.mkdir()
                self._fill(entry, twin)
            else:
                twin.symlink_to(entry)

    def _original(self, path: Path) -> Path:
        if self._mirror and path.is_relative_to(self._mirror):
            return self._top / path.relative_to(self._mirror)
        return path

    def uses(self, watch: Watch) -> dict[str, Use]:
        """Those of the watch, as if the run had been in the caller's folder."""
        if not self._mirror:
            return watch.uses()
        uses: dict[str, Use] = {}
        for file, use in watch.uses().items():
            path = Path(file)
            if path.is_relative_to(self._mirror):
                use |= Use.RELATIVE
                if self._is_private(path) and stamp_of(path) != self._copies.get(path):
                    use |= Use.WRITE
            original = str(self._original(path))
            uses[original] = uses.get(original, Use.NONE) | use
        return uses

    def shared_scratch(self, watch: Watch) -> set[Path]:
        """The scratch files that the run has used so far, and that other runs can reach."""
        uses = watch.uses()
        found = set()
        for file, use in uses.items():
            if _is_scratch(file, use, watch) and not self._is_private(Path(file)):
                original = self._original(Path(file))
                if is_users_file(str(original), self._shared) and original.parent.is_dir():
                    found.add(original)
        return found

    def can_be_made_private(self, paths: set[Path]) -> set[Path]:
        """Those of these that are in the working folder, and have not been tried."""
        if os.name != "posix":  # links need a privilege on Windows
            return set()
        return {path for path in paths if path.is_relative_to(self._shared) and path not in self._scratch}

    def _is_private(self, path: Path) -> bool:
        return self._mirror is not None and path.resolve().is_relative_to(self._mirror)

    def copy_back(self, uses: Mapping[str, Use]) -> None:
        """Leave in the caller's folder what the run would have left there."""
        if not self._mirror:
            return
        for folder, _, names in os.walk(self._mirror):
            for name in names:
                path = Path(folder, name)
                if path.is_symlink() or stamp_of(path) in (None, self._copies.get(path)):
                    continue
                original = self._original(path)
                is_appended = Use.APPEND in uses.get(str(original), Use.NONE)
                is_log = is_appended and path not in self._copies
                with suppress(OSError):
                    _hand_over(path, original, is_log)


def _is_scratch(file: str, use: Use, watch: Watch) -> bool:
    if not use & (Use.READ | Use.WRITE) or use & (Use.CREATE | Use.APPEND):
        return False
    if Use.WRITE in use and use & (Use.READ | Use.UPDATE):
        return True
    if watch.runs_other_code and not watch.sees_system_calls:  # the other half of the exchange is out of sight
        return Use.WRITE in use or (stamp_of(file) is not None and has_changed(file, watch))
    return Use.UPDATE in use and has_changed(file, watch) and not _is_database(file)


def _is_database(file: str) -> bool:
    """Runs share one on purpose, and it has its own locks."""
    try:
        with Path(file).open("rb") as opened:
            return opened.read(15) == b"SQLite format 3"
    except OSError:
        return False


def _hand_over(path: Path, target: Path, is_log: bool) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if is_log:
        with target.open("ab") as log:
            log.write(path.read_bytes())
        return
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    shutil.move(path, draft)
    draft.replace(target)
