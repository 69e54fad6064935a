"""A snapshot of the code that workers must run."""

from collections.abc import Iterable, Iterator
from pathlib import Path

LARGEST_DATA_BYTES = 10 * 2**20

HECO = Path(__file__).parents[1]


def snapshot(paths: Iterable[Path]) -> dict[str, dict[str, bytes]]:
    """The files of heco and of `paths`, by the folder that they are imported from."""
    code: dict[str, dict[str, bytes]] = {}
    for path in [*(Path(path).absolute() for path in paths), HECO]:
        files = code.setdefault(str(path.parent), {})
        files.update({file.relative_to(path.parent).as_posix(): file.read_bytes() for file in _files(path)})
    return code


def _files(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
        return
    for child in sorted(path.iterdir()):
        if child.name.startswith(".") or child.name == "__pycache__":
            continue
        if child.is_dir() or (child.is_file() and child.stat().st_size <= LARGEST_DATA_BYTES):
            yield from _files(child)
