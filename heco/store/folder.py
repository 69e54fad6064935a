"""A folder on a disk or in object storage, whose files appear whole or not at all."""

import logging
import os
import random
import re
import string
import time
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote, unquote

import pyarrow as pa
from pyarrow import fs

from heco.errors import InputError
from heco.support.files import replace_file
from heco.support.text import redact

ABANDONED_SECONDS = 3600  # no live process takes this long to write one file
PATIENCE_SECONDS = 180  # with a store that is away
LONGEST_PAUSE_SECONDS = 10

T = TypeVar("T")

# pyarrow tells these failures of object storage apart only in words.
_BUSY = re.compile(r"SERVICE_UNAVAILABLE|SLOW_DOWN|THROTTLING|INTERNAL_FAILURE|\bUNAVAILABLE|HTTP status (429|5\d\d)")
_SILENT = re.compile("NETWORK_CONNECTION|REQUEST_TIMEOUT")

# An @ ends a login if it comes before the path, or after KEY:SECRET, since secret keys often hold a slash.
_URI = re.compile(
    r"""(?P<scheme>(?:(?P<s3>s3)|[a-z][\w+.-]*)://)
    (?:(?P<login>(?:[^/?#@]*:(?(s3)|(?!\d+/))[^@]*|[^/?#@]*)(?:@[^/?#]*)?)@)?
    (?P<rest>.*)""",
    re.VERBOSE | re.IGNORECASE,
)

log = logging.getLogger("heco.store")


class StoreError(InputError):
    """The store cannot be read or written."""


class Folder:
    """Unless it is only read, it tries again for minutes while object storage is busy or away."""

    def __init__(self, location: str | os.PathLike[str], read_only: bool = False) -> None:
        self._read_only = read_only
        self._is_patient = not read_only  # those who only look should hear of trouble at once
        self._has_answered = False
        location = os.fspath(location)
        if not location:
            raise StoreError("the store's location is empty")
        if uri := _URI.fullmatch(location):
            quoted = _quoted(uri)
            self.name = redact(quoted)
            self._files, self._root = self._try("open", lambda: fs.FileSystem.from_uri(quoted))
            self._has_answered = False  # opening need not have asked it anything
        else:
            self.name = str(Path(location).expanduser().absolute())
            self._root = self.name
            self._files = fs.LocalFileSystem()
        self.is_local = isinstance(self._files, fs.LocalFileSystem)

    def impatient(self) -> "Folder":
        """The same folder, for those who have something better to do than wait."""
        folder = copy(self)
        folder._is_patient = False
        return folder

    def exists(self) -> bool:
        info = self._try("read", lambda: self._files.get_file_info(self._root))
        return info.type != fs.FileType.NotFound

    def list(self, subfolder: str = "", unfinished: bool = False) -> list[fs.FileInfo]:
        """An empty object is left out unless it is old: Azure shows a blob with size 0 while it is written."""
        entries = self._try("read", lambda: self._list(subfolder))
        files = [entry for entry in entries if entry.is_file]
        if not (self.is_local or unfinished):
            files = [entry for entry in files if entry.size or is_abandoned(entry)]
        return sorted(files, key=lambda entry: entry.path)

    def open(self, name: str) -> pa.NativeFile:
        return self._files.open_input_file(self._path(name))

    def read(self, name: str, most_bytes: int) -> pa.Buffer | None:
        """The file's bytes, or None if it has gone since it was listed."""
        return self._try("read", lambda: self._read(name, most_bytes))

    def too_large(self, name: str, limit: str) -> StoreError:
        return StoreError(f"{name} holds over {limit}, more than heco ever writes; move it out of {self.name}")

    def write(self, name: str, data: pa.Buffer | bytes) -> None:
        self._change(lambda: self._write(name, data))

    def move(self, name: str, new_name: str) -> None:
        self._change(lambda: self._move(name, new_name))

    def delete(self, name: str) -> None:
        self._change(lambda: self._delete(name))

    def _list(self, subfolder: str) -> Sequence[fs.FileInfo]:
        if self.is_local and Path(self._root).is_file():
            raise NotADirectoryError("it is a file, and a store is a folder")
        selector = fs.FileSelector(self._path(subfolder), allow_not_found=True)
        try:
            return self._files.get_file_info(selector)
        except FileNotFoundError:  # pyarrow raises it when the folder is made while it looks
            return self._files.get_file_info(selector)

    def _read(self, name: str, most_bytes: int) -> pa.Buffer | None:
        try:
            with self.open(name) as file:
                if file.size() > most_bytes:
                    raise self.too_large(name, f"{most_bytes // 2**20:,} MiB")
                return file.read_buffer()
        except OSError:
            if self._has(name):
                raise
            return None

    def _write(self, name: str, data: pa.Buffer | bytes) -> None:
        if self.is_local:
            replace_file(Path(self._path(name)), memoryview(data), durable=True)
        else:  # an object appears only once it is complete
            with self._files.open_output_stream(self._path(name), compression=None) as stream:
                stream.write(data)

    def _move(self, name: str, new_name: str) -> None:
        if self.is_local:
            Path(self._path(new_name)).parent.mkdir(exist_ok=True)
        self._files.move(self._path(name), self._path(new_name))

    def _delete(self, name: str) -> None:
        try:
            self._files.delete_file(self._path(name))
        except OSError:
            if self._has(name):  # else another process was quicker
                raise

    def _has(self, name: str) -> bool:
        return self._files.get_file_info(self._path(name)).is_file

    def _path(self, name: str) -> str:
        return f"{self._root.rstrip('/')}/{name}" if name else self._root

    def _change(self, operation: Callable[[], None]) -> None:
        if self._read_only:
            raise StoreError(f"cannot write to the store {self.name}: it was opened for reading")
        self._try("write to", operation)

    def _try(self, action: str, operation: Callable[[], T]) -> T:
        """Whatever goes wrong becomes a StoreError that names the `action`."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        waits = pauses()
        has_waited = False
        while True:
            try:
                result = operation()
                self._has_answered = True
                return result
            except StoreError:
                raise
            except (OSError, ValueError, pa.ArrowException) as error:
                message = f"cannot {action} the store {self.name}: {_cause(error)}"
                if not (self._is_patient and self._may_pass(error) and time.monotonic() < deadline):
                    raise StoreError(message) from None  # the original error may quote the URI with its secrets
            if not has_waited:
                log.warning("%s. Trying again for up to %.0f s", message, PATIENCE_SECONDS)
                has_waited = True
            time.sleep(next(waits))

    def _may_pass(self, error: Exception) -> bool:
        """A server that has never answered is more likely mistyped than away."""
        return bool(_BUSY.search(str(error)) or (self._has_answered and _SILENT.search(str(error))))


def pauses() -> Iterator[float]:
    """Between attempts, in seconds. They grow, and are random so that launches do not try in step."""
    longest = 0.5
    while True:
        yield random.uniform(longest / 2, longest)
        longest = min(2 * longest, LONGEST_PAUSE_SECONDS)


def _cause(error: Exception) -> str:
    code = getattr(error, "errno", None)
    cause = os.strerror(code) if code else " ".join(str(error).split())
    return redact(cause)


def _quoted(uri: re.Match[str]) -> str:
    login = ""
    if uri["login"]:
        login = quote(unquote(uri["login"]), safe=":") + "@"
    return uri["scheme"] + login + quote(uri["rest"], safe=string.punctuation)


def is_abandoned(entry: fs.FileInfo) -> bool:
    return entry.mtime_ns is not None and time.time() - entry.mtime_ns / 1e9 > ABANDONED_SECONDS
