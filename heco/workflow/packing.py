"""One archive from which a reviewer can check and repeat a study."""

import json
import re
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import chdir, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import heco
from heco.errors import InputError
from heco.store import Store
from heco.study import Study, load_study, portable
from heco.study.work import files_of
from heco.workflow.disclosure import disclosures

COMMAND = f"heco launch +sweep={portable.SWEEP}"
README = """# A study, packed by heco

It has {runs:,} runs of {labels}. They were made with {versions}.

Install that version of heco and the libraries of `requirements.txt`. Then this command, typed in this folder, finds
every run stored, and writes the tables and the report to `report/`:

    {command}

This one does every run again, and the next compares the results bit for bit:

    {command} store=again
    heco merge {store} again --dry-run

Benchmark data and other people's results are not included: heco downloads what it needs.
"""


def pack(study: Study, archive: Path, force: bool) -> tuple[list[str], list[str]]:
    """The names in the archive, and what a reviewer will miss or should not see. Only `force` allows any of that."""
    store = Store.existing(study.config.store, "read")
    ids = {cell.run_id(run) for cell in study.cells for run in range(1, study.config.runs + 1)}
    runs = store.read(ids, columns=["id", "versions"])
    recorded = [json.loads(versions) for versions in runs["versions"].unique()]
    labels = dict.fromkeys(member.label for line_up in study.line_ups for member in line_up.members)
    facts = {"runs": len(runs), "labels": ", ".join(labels), "versions": _platforms(recorded)}
    files = portable.files_of(study) | {
        "README.md": README.format(command=COMMAND, store=portable.STORE, **facts).encode(),
        "requirements.txt": "".join(f"{name}=={version}\n" for name, version in _pins(recorded).items()).encode(),
    }
    folders = [Path(source.origin).parent for cell in study.cells for source in files_of(cell)]
    faults = [*_gaps(len(ids) - len(runs), recorded), *disclosures(files, list(dict.fromkeys(folders)))]
    if faults and not force:
        raise InputError(f"{'; '.join(faults[:5])}. Nothing was written; --force packs it all the same")

    with tempfile.TemporaryDirectory(prefix="heco-pack-") as draft:
        for name, content in files.items():
            Path(draft, name).parent.mkdir(parents=True, exist_ok=True)
            Path(draft, name).write_bytes(content)
        _check_same_runs(study, draft)
        store.copy_runs(ids, Store(Path(draft, portable.STORE)))
        for file in sorted(Path(draft, portable.STORE).glob("*.parquet")):
            files[file.relative_to(draft).as_posix()] = file.read_bytes()
    _write(archive, files)
    return sorted(files), faults


def _gaps(missing: int, recorded: list[dict[str, Any]]) -> Iterator[str]:
    if missing:
        yield f"{missing:,} of the study's runs are not in the store: launch it first"
    for name in dict.fromkeys(name for versions in recorded for name in versions.get("files", ())):
        yield f"runs read {name}, which `files:` does not list"


def _check_same_runs(study: Study, folder: str) -> None:
    with chdir(folder):
        packed = load_study([f"+sweep={portable.SWEEP}"])
    keys = {cell.key for cell in packed.cells}
    if cell := next((cell for cell in study.cells if cell.key not in keys), None):
        advice = "keep its files in one folder, and name them by relative paths"
        raise InputError(f"{cell.label} on {cell.problem.name} would not be the same once unpacked: {advice}")


def _pins(recorded: list[dict[str, Any]]) -> dict[str, str]:
    """The libraries that the runs used, and the others that heco needs as they are installed here."""
    used = {name: version for versions in recorded for name, version in versions.items() if name != "heco"}
    needed = [re.split(r"[^\w.-]", line)[0] for line in _requirements() if "extra ==" not in line]
    pins = {}
    for name in sorted({*used, *needed, "llvmlite"}):
        with suppress(metadata.PackageNotFoundError):  # such as `python` and `machine`
            pins[name] = used.get(name, metadata.version(name))
    return pins


def _requirements() -> list[str]:
    with suppress(metadata.PackageNotFoundError):
        return metadata.requires("heco") or []
    return []


def _platforms(recorded: list[dict[str, Any]]) -> str:
    pinned = {*_pins(recorded), "files"}
    names = dict.fromkeys(name for versions in recorded for name in versions if name not in pinned)
    seen = {name: sorted({versions[name] for versions in recorded if name in versions}) for name in names}
    return ", ".join(f"{name} {' or '.join(values)}" for name, values in seen.items()) or f"heco {heco.__version__}"


def _write(archive: Path, files: dict[str, bytes]) -> None:
    """Whole or not at all, and with no owner or date."""
    draft = archive.with_name(f".{archive.name}.tmp")
    try:
        archive.parent.mkdir(parents=True, exist_ok=True)
        with zipfile.ZipFile(draft, "w") as packed:
            for name, content in sorted(files.items()):
                entry = zipfile.ZipInfo(name)
                entry.external_attr = (0o100755 if content.startswith((b"#!", b"\x7fELF")) else 0o100644) << 16
                packed.writestr(entry, content, zipfile.ZIP_DEFLATED)
        draft.replace(archive)
    except OSError as error:
        raise InputError(f"cannot write {archive}: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()
