"""Files on their way into a store that may be away or full for a while.

What cannot be written waits on this machine's disk, from where this launch or the next delivers it. A file's name is
unique, so delivering it twice does no harm.
"""

import hashlib
import logging
import time
from contextlib import suppress
from pathlib import Path

import platformdirs

from heco.store.folder import PATIENCE_SECONDS, Folder, StoreError, pauses
from heco.support.files import replace_file

log = logging.getLogger("heco.store")


class Outbox:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        store = hashlib.sha256(folder.name.encode()).hexdigest()[:16]
        self._place = platformdirs.user_state_path("heco") / "unsaved" / store
        self._in_memory: dict[str, bytes] = {}  # what this machine's disk would not take either
        self._in_memory_since = 0.0
        self._trouble: StoreError | None = None
        self._pauses = pauses()
        self._next_try = 0.0

    @property
    def is_stuck(self) -> bool:
        return self._trouble is not None

    def send(self, name: str, data: bytes) -> None:
        if not self._trouble:
            try:
                self._folder.write(name, data)
            except StoreError as error:
                self._note_trouble(error)
        if self._trouble:
            self._keep(name, data)

    def retry(self) -> None:
        """If it is time for that. Raises StoreError once results have had no safe place for too long."""
        if not self._trouble or time.monotonic() < self._next_try:
            return
        try:
            self.deliver()
        except StoreError as error:
            self._note_trouble(error)
            if self._in_memory and time.monotonic() - self._in_memory_since > PATIENCE_SECONDS:
                raise self._giving_up() from None
        else:
            log.warning("the store %s takes results again", self._folder.name)

    def close(self, wait: bool) -> None:
        """Raises StoreError unless all has been delivered."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while wait and self._trouble and time.monotonic() < deadline:
            time.sleep(0.05)
            self.retry()
        if self._trouble:
            raise self._giving_up()

    def deliver(self) -> None:
        """All that waits, from this launch or an earlier one."""
        for name, data in list(self._in_memory.items()):
            self._folder.write(name, data)
            del self._in_memory[name]
        for path in self._files_on_disk():
            with suppress(FileNotFoundError):  # another launch may be delivering it too
                self._folder.write(path.relative_to(self._place).as_posix(), path.read_bytes())
                path.unlink()
        self._trouble = None
        self._pauses = pauses()

    def _files_on_disk(self) -> list[Path]:
        with suppress(OSError):  # a home that cannot be read holds nothing of ours
            return [path for path in self._place.rglob("[!.]*") if path.is_file()]
        return []

    def _keep(self, name: str, data: bytes) -> None:
        try:
            replace_file(self._place / name, data, durable=True)
        except OSError:
            if not self._in_memory:
                self._in_memory_since = time.monotonic()
            self._in_memory[name] = data

    def _note_trouble(self, error: StoreError) -> None:
        if not self._trouble:
            log.warning("%s. Results are kept on this machine until that is over", error)
        self._trouble = error
        self._next_try = time.monotonic() + next(self._pauses)

    def _giving_up(self) -> StoreError:
        if self._in_memory:
            fate = f"Nor could {self._place} take all of the last results, so the next launch does those runs again"
        else:
            fate = f"The last results are in {self._place}, from where the next launch on this machine takes them"
        return StoreError(f"{self._trouble}. {fate}")
