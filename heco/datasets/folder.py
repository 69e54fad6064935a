"""The data folder: what it holds, and filling it from the network or from disk."""

import logging
import os
import tempfile
import threading
from concurrent.futures import Future
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

import platformdirs

from heco.datasets import tables
from heco.datasets.catalogue import DATASETS, ENTRANTS_FILE, RIVALS_FILE, Dataset
from heco.datasets.recognise import candidates, recognise, sha256
from heco.errors import InputError
from heco.support.files import replace_file

FIRST_RUN_PATIENCE = 6.0  # seconds; a run that can do without the data must not hang on a dead network
FETCH_PATIENCE = 300.0


class Unavailable(InputError):
    """Third-party data is not here and cannot be downloaded."""


def data_folder() -> Path:
    return Path(os.environ.get("HECO_DATA") or platformdirs.user_cache_dir("heco")).expanduser().absolute()


def cec2017_folder() -> Path:
    """The folder of the twelve verified .mat files, downloaded first if need be."""
    fetch(DATASETS["cec2017"], FIRST_RUN_PATIENCE)
    return data_folder() / "cec2017"


def cec2020_rw_folder() -> Path:
    """The folder of the fifteen verified tables, downloaded first if need be."""
    fetch(DATASETS["cec2020_rw"], FIRST_RUN_PATIENCE)
    return data_folder() / "cec2020_rw"


def published_rivals() -> Path:
    """The verified CSV of the eight rivals' results on CEC 2017, downloaded first if need be."""
    fetch(DATASETS["published"], FIRST_RUN_PATIENCE)
    return data_folder() / RIVALS_FILE


def published_entrants() -> Path:
    """The verified CSV of the eight entrants' runs on the CEC 2020 real-world suite, downloaded first if need be."""
    fetch(DATASETS["entrants"], FIRST_RUN_PATIENCE)
    return data_folder() / ENTRANTS_FILE


def lacking(dataset: Dataset) -> list[str]:
    """The dataset's files that are absent, unreadable or changed."""

    def intact(name: str) -> bool:
        try:
            return sha256((data_folder() / name).read_bytes()) == dataset.files[name]
        except OSError:
            return False

    return [name for name in dataset.files if not intact(name)]


def fetch(dataset: Dataset, patience: float = FETCH_PATIENCE) -> None:
    """Download the dataset unless it is here already."""
    if not lacking(dataset):
        return
    try:
        if _is_offline():
            raise InputError("HECO_OFFLINE forbids downloads")
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            downloads = []
            for url, digest in dataset.downloads.items():
                downloads.append(_download(url, digest, Path(scratch), patience))
            add(*downloads)
    except InputError as error:
        raise Unavailable(
            f"cannot get {dataset.title} ({error}); run `heco data fetch` when online, or `heco data add FILE`"
        ) from None


def _is_offline() -> bool:
    setting = os.environ.get("HECO_OFFLINE", "").strip().lower()
    return setting not in ("", "0", "false", "no", "off")


def add(*paths: Path) -> None:
    """Copy the catalogue's files from files, archives or folders into the data folder: all of them, or none."""
    found: dict[str, bytes] = {}
    for path in paths:
        found |= _known_files_in(path)
    _save(found | _entrants_table(found))


def _known_files_in(path: Path) -> dict[str, bytes]:
    if not path.exists():
        raise InputError(f"{path} does not exist")
    found: dict[str, bytes] = {}
    unknown_names = set()
    try:
        for file, content in candidates(path):
            name_with_folder = f"{file.parent.name}/{file.name}"
            if name_with_folder in tables.ENTRANT_SOURCES:
                found[name_with_folder] = content
            elif recognised := recognise(content):
                found |= recognised
            else:
                unknown_names.add(file.name.lower())
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}") from None
    for dataset in DATASETS.values():
        for name in dataset.files:
            bare_name = PurePosixPath(name).name
            if name not in found and bare_name.lower() in unknown_names:
                raise InputError(f"{bare_name} in {path} has the wrong SHA-256, so nothing was added")
    if not found:
        raise InputError(f"nothing in {path} has the SHA-256 of a file that heco needs; `heco data` lists them")
    return found


def _entrants_table(found: dict[str, bytes]) -> dict[str, bytes]:
    """Its sources are in two archives, and can only be verified by the table that they make together."""
    if ENTRANTS_FILE in found or tables.ENTRANT_SOURCES.isdisjoint(found):
        return {}
    dataset = DATASETS["entrants"]
    if not lacking(dataset):
        return {}
    missing = sorted(tables.ENTRANT_SOURCES - found.keys())
    if missing:
        archives = " and ".join(repr(_file_name(url)) for url in dataset.downloads)
        raise InputError(f"the entrants' runs need {archives} in one command; {missing[0]} is missing")
    table = recognise(tables.entrants_from_sources(found) or b"")
    if not table:
        raise InputError("the entrants' files make a table with the wrong SHA-256, so nothing was added")
    return table


def _save(files: dict[str, bytes]) -> None:
    """Those of them that the data folder lacks."""
    folder = data_folder()
    try:
        for dataset in DATASETS.values():
            for name in files.keys() & lacking(dataset):
                replace_file(folder / name, files[name])
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}; HECO_DATA names another folder") from None


def _file_name(url: str) -> str:
    return unquote(PurePosixPath(url).name)


def _download(url: str, digest: str, folder: Path, patience: float) -> Path:
    import pooch  # slow to import, and needed once per machine

    pooch.get_logger().setLevel(logging.ERROR)
    download: Future[str] = Future()

    def retrieve() -> None:
        try:
            download.set_result(pooch.retrieve(url, f"sha256:{digest}", _file_name(url), folder))
        except Exception as error:
            download.set_exception(error)

    # A socket's timeout covers neither name look-ups nor a trickle of bytes; a thread's deadline covers both.
    threading.Thread(target=retrieve, daemon=True).start()
    try:
        return Path(download.result(patience))
    except TimeoutError:
        raise InputError(f"the download took over {patience:g} s") from None
    except OSError as error:
        raise InputError(f"the download failed with {type(error).__name__}") from None
    except ValueError:
        raise InputError("the download has the wrong SHA-256") from None
