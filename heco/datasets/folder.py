"""The data folder: what it holds, and filling it from the network or from disk."""

import logging
import os
import tempfile
import threading
from concurrent.futures import Future
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

import platformdirs

from heco.datasets import entrants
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
        if os.environ.get("HECO_OFFLINE", "").strip().lower() not in ("", "0", "false", "no", "off"):
            raise InputError("HECO_OFFLINE forbids downloads")
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            add(*(_download(url, pin, Path(scratch), patience) for url, pin in dataset.downloads.items()))
    except InputError as error:
        raise Unavailable(
            f"cannot get {dataset.title} ({error}); run `heco data fetch` when online, or `heco data add FILE`"
        ) from None


def add(*paths: Path) -> None:
    """Copy the catalogue's files from files, archives or folders into the data folder: all of them, or none."""
    offered = {name: content for path in paths for name, content in _offered(path).items()}
    _keep(offered | _entrants_table(offered))


def _offered(path: Path) -> dict[str, bytes]:
    if not path.exists():
        raise InputError(f"{path} does not exist")
    found: dict[str, bytes] = {}
    strangers = set()
    try:
        for file, content in candidates(path):
            source = f"{file.parent.name}/{file.name}"
            found |= (recognised := {source: content} if source in entrants.SOURCES else recognise(content))
            if not recognised:
                strangers.add(file.name.lower())
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}") from None
    for dataset in DATASETS.values():
        for name in dataset.files:
            if name not in found and (short := PurePosixPath(name).name).lower() in strangers:
                raise InputError(f"{short} in {path} has the wrong SHA-256, so nothing was added")
    if not found:
        raise InputError(f"nothing in {path} has the SHA-256 of a file that heco needs; `heco data` lists them")
    return found


def _entrants_table(offered: dict[str, bytes]) -> dict[str, bytes]:
    """Its sources are in two archives, and can only be verified by the table that they make together."""
    if ENTRANTS_FILE in offered or entrants.SOURCES.isdisjoint(offered) or not lacking(DATASETS["entrants"]):
        return {}
    if absent := sorted(entrants.SOURCES - offered.keys()):
        archives = " and ".join(repr(_file_name(url)) for url in DATASETS["entrants"].downloads)
        raise InputError(f"the entrants' runs need {archives} in one command; {absent[0]} is missing")
    if not (table := recognise(entrants.from_sources(offered) or b"")):
        raise InputError("the entrants' files make a table with the wrong SHA-256, so nothing was added")
    return table


def _keep(files: dict[str, bytes]) -> None:
    needed = {name for dataset in DATASETS.values() for name in lacking(dataset)}
    try:
        for name in needed & files.keys():
            target = data_folder() / name
            replace_file(target, files[name])
    except OSError as error:
        raise InputError(f"cannot write to {data_folder()}: {error.strerror}; HECO_DATA names another folder") from None


def _file_name(url: str) -> str:
    return unquote(PurePosixPath(url).name)


def _download(url: str, pin: str, folder: Path, patience: float) -> Path:
    import pooch  # slow to import, and needed once per machine

    pooch.get_logger().setLevel(logging.ERROR)
    download: Future[str] = Future()

    def retrieve() -> None:
        try:
            download.set_result(pooch.retrieve(url, f"sha256:{pin}", _file_name(url), folder))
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
