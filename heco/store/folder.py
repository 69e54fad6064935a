"""A folder on a disk or in object storage, whose files appear whole or not at all."""

import os
import re
import string
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote, unquote

import pyarrow as pa
from pyarrow import fs

from heco.errors import InputError
from heco.support.files import replace_file
from heco.support.text import redact

ABANDONED_SECONDS = 3600  # no live process takes this long to write one file

# An @ ends a login if it comes before the path, or after KEY:SECRET, since secret keys often hold a slash.
_URI = re.compile(
    r"""(?P<scheme>(?:(?P<s3>s3)|[a-z][\w+.-]*)://)
    (?:(?P<login>(?:[^/?#@]*:(?(s3)|(?!\d+/))[^@]*|[^/?#@]*)(?:@[^/?#]*)?)@)?
    (?P<rest>.*)""",
    re.VERBOSE | re.IGNORECASE,
)


class StoreError(InputError):
    """The store cannot be read or written."""


class Folder:
    def __init__(self, location: str | os.PathLike[str], read_only: bool = False) -> None:
        self._read_only = read_only
        location = os.fspath(location)
        if not location:
            raise StoreError("the store's location is empty")
        if uri := _URI.fullmatch(location):
            location = _quoted(uri)
            self.name = redact(location)
            with self._explained("open"):
                self._files, self._root = fs.FileSystem.from_uri(location)
        else:
            self.name = str(Path(location).expanduser().absolute())
            self._root = self.name
            self._files = fs.LocalFileSystem()
        self.is_local = isinstance(self._files, fs.LocalFileSystem)

    def exists(self) -> bool:
        with self._explained("read"):
            return self._files.get_file_info(self._root).type != fs.FileType.NotFound

    def list(self, subfolder: str = "", unfinished: bool = False) -> list[fs.FileInfo]:
        """An empty object is left out unless it is old: Azure shows a blob with size 0 while it is written."""
        with self._explained("read"):
            if self.is_local and Path(self._root).is_file():
                raise NotADirectoryError("it is a file, and a store is a folder")
            selector = fs.FileSelector(self._path(subfolder), allow_not_found=True)
            entries = self._files.get_file_info(selector)
        if not (self.is_local or unfinished):
            entries = [entry for entry in entries if entry.size or is_abandoned(entry)]
        files = [entry for entry in entries if entry.is_file]
        return sorted(files, key=lambda entry: entry.path)

    def open(self, name: str) -> pa.NativeFile:
        return self._files.open_input_file(self._path(name))

    def read(self, name: str, most_bytes: int) -> pa.Buffer | None:
        """The file's bytes, or None if it has gone since it was listed."""
        with self._explained("read"):
            try:
                with self.open(name) as file:
                    if file.size() <= most_bytes:
                        return file.read_buffer()
            except OSError:
                if self._has(name):
                    raise
                return None
        raise self.too_large(name, f"{most_bytes // 2**20:,} MiB")

    def too_large(self, name: str, limit: str) -> StoreError:
        return StoreError(f"{name} holds over {limit}, more than heco ever writes; move it out of {self.name}")

    def write(self, name: str, data: pa.Buffer | bytes) -> None:
        with self._changed():
            if self.is_local:
                replace_file(Path(self._path(name)), memoryview(data), durable=True)
            else:  # an object appears only once it is complete
                with self._files.open_output_stream(self._path(name), compression=None) as stream:
                    stream.write(data)

    def move(self, name: str, new_name: str) -> None:
        with self._changed():
            if self.is_local:
                Path(self._path(new_name)).parent.mkdir(exist_ok=True)
            self._files.move(self._path(name), self._path(new_name))

    def delete(self, name: str) -> None:
        with self._changed():
            try:
                self._files.delete_file(self._path(name))
            except OSError:
                if self._has(name):  # else another process was quicker
                    raise

    def _has(self, name: str) -> bool:
        return self._files.get_file_info(self._path(name)).is_file

    def _path(self, name: str) -> str:
        return f"{self._root.rstrip('/')}/{name}" if name else self._root

    @contextmanager
    def _changed(self) -> Iterator[None]:
        with self._explained("write to"):
            if self._read_only:
                raise PermissionError("it was opened for reading")
            yield

    @contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError, pa.ArrowException) as error:
            code = getattr(error, "errno", None)
            cause = os.strerror(code) if code else " ".join(str(error).split())
            # The original error may quote the URI with its secrets, so it is not chained.
            raise StoreError(f"cannot {action} the store {self.name}: {redact(cause)}") from None


def _quoted(uri: re.Match[str]) -> str:
    login = ""
    if uri["login"]:
        login = quote(unquote(uri["login"]), safe=":") + "@"
    return uri["scheme"] + login + quote(uri["rest"], safe=string.punctuation)


def is_abandoned(entry: fs.FileInfo) -> bool:
    return entry.mtime_ns is not None and time.time() - entry.mtime_ns / 1e9 > ABANDONED_SECONDS
