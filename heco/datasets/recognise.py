"""Which of the catalogue's files a download, a file or a folder holds. Content decides."""

import hashlib
import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePath, PurePosixPath

from heco.datasets import entrants, rivals
from heco.datasets.catalogue import DATASETS
from heco.support.text import decode

LARGEST = 5 * 2**20  # bytes; every file of the catalogue is far smaller
SUFFIXES = {".mat", ".py", ".csv", ".tsv", ".txt", ".xlsx", ".zip"}


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def candidates(path: Path) -> Iterator[tuple[PurePath, bytes]]:
    """The path and content of each file at `path` that could be ours, archives unpacked."""
    files = (file for file in sorted(path.rglob("*")) if file.suffix.lower() in SUFFIXES) if path.is_dir() else [path]
    for file in files:
        if file.is_file() and file.suffix.lower() != ".xlsx" and zipfile.is_zipfile(file):
            yield from _members(file, nested=True)
        elif file.is_file() and file.stat().st_size <= LARGEST:
            yield file.absolute(), file.read_bytes()


def _members(archive: Path | io.BytesIO, nested: bool) -> Iterator[tuple[PurePath, bytes]]:
    """A downloaded repository holds the organisers' archive inside its own, so one level of nesting is opened."""
    try:
        with zipfile.ZipFile(archive) as opened:
            for member in opened.infolist():
                name = PurePosixPath(member.filename)
                if member.file_size > LARGEST or name.suffix.lower() not in SUFFIXES:
                    continue
                if name.suffix.lower() != ".zip":
                    yield name, opened.read(member)
                elif nested:
                    yield from _members(io.BytesIO(opened.read(member)), nested=False)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError):  # damaged or encrypted: nothing more to offer
        return


def recognise(content: bytes) -> dict[str, bytes]:
    """Paths in the data folder, with their verified content, that `content` supplies."""
    unix = content.replace(b"\r\n", b"\n")  # git may have changed the script's line ends either way
    if DATASETS["published"].sha256 in map(sha256, (content, unix, unix.replace(b"\n", b"\r\n"))):
        content = rivals.from_script(content)
    else:
        content = rivals.from_copy(content) or entrants.from_copy(content) or content
    forms = {sha256(form): form for form in (content, *_as_first_saved(content))}
    return {name: forms[pin] for dataset in DATASETS.values() for name, pin in dataset.files.items() if pin in forms}


def _as_first_saved(content: bytes) -> list[bytes]:
    """What a table of the organisers' may have been before git or an editor changed its encoding or its line ends."""
    try:
        table = "\r\n".join(line for line in decode(content).splitlines() if line.strip()).encode()
    except UnicodeError:
        return []
    return [table, table + b"\r\n"]
