"""The files at a path: the one that it names, or those in a folder or a zip archive."""

import io
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path, PurePath
from urllib.parse import unquote

from heco.errors import InputError
from heco.exchange.code_pages import as_western, misread
from heco.exchange.limits import DEEPEST, DEEPEST_PARTITION, MOST_BYTES, MOST_FILES, require_at_most, require_size

ZIP = b"PK\x03\x04"
DAMAGED_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)
_DIMENSION = re.compile(r"(?<![a-z\d.])(?:(\d{1,6})[ _-]?D|D(?:im|imension)?[ _=]*(\d{1,6}))(?![a-z\d])", re.IGNORECASE)
_UTF8_FLAG = 0x800
# What editors, archivers and the writers of partitioned Parquet leave beside a file
_HIDDEN = (".", "~$", "__MACOSX", "_SUCCESS", "_metadata", "_common_metadata")
_PARTITION = re.compile(r"([^=]+)=(.*)", re.DOTALL)
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class File:
    path: PurePath  # within an archive, as if that were a folder
    names: tuple[str, ...]  # the end of `path`, from what the user named on
    read: Callable[[], bytes]

    def __str__(self) -> str:
        return str(self.path)

    @property
    def table_name(self) -> str:
        """The `Theirs` of `Theirs_10D.csv`. If the dimension is all there is, its folder's name."""
        name = _DIMENSION.sub("", self.path.stem).replace("()", "").strip(" _-")
        return self.readable(name or self.path.parent.name)

    @property
    def partition(self) -> dict[str, str]:
        """The columns that a partitioned table keeps in the folders right above a file, as in `dimension=10/`."""
        values = {}
        for folder in reversed(self.path.parent.parts):
            match = _PARTITION.fullmatch(folder)
            if match is None:
                break
            value = "" if match[2] == _NO_VALUE else unquote(match[2])
            values[unquote(match[1])] = self.readable(value)
        return values

    def dimension(self, after: int = 0) -> int | None:
        """As its name states it, `after` so many characters, or else the nearest folder's."""
        folders = reversed(self.names[:-1])
        for name in (self.path.name[after:], *folders):
            dimension = dimension_in(name)
            if dimension:
                return dimension
        return None

    def readable(self, name: str) -> str:
        """A part of its name, which the system hands over in whatever code page it was written."""
        western = as_western(name)
        cause = misread(western) if western != name else None
        if cause:
            raise InputError(f"the name of {self} {cause}; rename it")
        return western


def dimension_in(text: str) -> int | None:
    """The 10 of `Theirs_10D` or of `D = 10`, if there is just one."""
    found = {int(before or after) for before, after in _DIMENSION.findall(text)}
    return found.pop() if len(found) == 1 else None


def files_at(path: Path) -> list[File]:
    try:
        if path.is_dir():
            return _in_folder(path)
    except OSError as error:
        raise InputError(f"cannot read {error.filename or path}: {error.strerror}") from None
    content = _content(path)
    if content.startswith(ZIP) and path.suffix.lower() == ".zip":
        archive = _opened(path, content)
        if "[Content_Types].xml" not in archive.namelist():  # a workbook is a zip archive too
            return _in_archive(path, archive)
    return [File(path, (path.name,), lambda: content)]


def sibling(file: File, name: str) -> File:
    """The file of that name beside one that the user named."""
    path = Path(file.path.with_name(name))
    return File(path, (name,), partial(_content, path))


def _content(path: Path) -> bytes:
    content = bytearray()
    try:
        require_size(path.stat().st_size, str(path))
        with path.open("rb") as file:
            while len(content) <= MOST_BYTES:  # a pipe has no size
                chunk = file.read(2**20)
                if not chunk:
                    break
                content += chunk
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    require_size(len(content), str(path))
    return bytes(content)


def _in_folder(folder: Path) -> list[File]:
    entries = list(islice(_entries(folder, level=1), MOST_FILES + 1))
    require_at_most(MOST_FILES, len(entries), str(folder), "files and folders")
    paths = sorted(Path(entry) for entry in entries if entry.is_file())
    if any(path.match("runs-v*-*.parquet") for path in paths):  # its files still hold the runs that were removed
        raise InputError(f"{folder} holds a store; compare the file that `heco export STORE FILE` makes of it")
    size = 0

    def read(path: Path) -> bytes:
        nonlocal size
        size += path.stat().st_size
        require_size(size, str(folder))
        return _content(path)

    files = []
    for path in paths:
        names = path.relative_to(folder.parent).parts
        files.append(File(path, names, partial(read, path)))
    return files


def _entries(folder: str | Path, level: int) -> Iterator[os.DirEntry]:
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.startswith(_HIDDEN):
                continue
            yield entry
            if entry.is_dir():
                deepest = DEEPEST_PARTITION if _PARTITION.fullmatch(entry.name) else DEEPEST
                require_at_most(deepest, level, entry.path, "levels of folders above it")
                yield from _entries(entry.path, level + 1)


def _opened(path: Path, content: bytes) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(io.BytesIO(content))
    except DAMAGED_ZIP:
        raise InputError(f"{path} is a damaged zip archive") from None


def _in_archive(path: Path, archive: zipfile.ZipFile) -> list[File]:
    def read(member: zipfile.ZipInfo) -> bytes:
        try:
            return archive.read(member)
        except DAMAGED_ZIP:
            raise InputError(f"{path} is damaged or has a password; unpack it and name the folder") from None

    members = sorted(archive.infolist(), key=lambda member: member.filename)
    require_at_most(MOST_FILES, len(members), str(path), "files and folders")
    require_size(sum(member.file_size for member in members), str(path))
    files = []
    for member in members:
        parts = _parts(member)
        is_hidden = any(part.startswith(_HIDDEN) for part in parts)
        if parts and not is_hidden and not member.is_dir():
            names = (path.name, *parts)
            files.append(File(PurePath(path, *parts), names, partial(read, member)))
    return files


def _parts(member: zipfile.ZipInfo) -> list[str]:
    """Without its flag for UTF-8, a name is in whatever code page the archiver had."""
    name = member.filename
    if not member.flag_bits & _UTF8_FLAG:
        name = name.encode("cp437").decode("utf-8", "surrogateescape")
    return [part for part in re.split(r"[/\\]", name) if part]
