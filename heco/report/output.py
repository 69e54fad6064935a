"""The output folder."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from heco.analysis.cells import CELL, STATISTICS, SUCCESS_STATISTICS
from heco.analysis.comparison import PUBLISHED
from heco.analysis.findings import Findings
from heco.errors import InputError
from heco.exchange import csv_text, replace_file
from heco.report.scores import score_totals

MANIFEST = ".heco-output"  # what the last analysis wrote, so that none of it outlives the next one


def main_files(findings: Sequence[Findings]) -> dict[str, bytes]:
    """summary.csv, ranks.csv for the first table, and ranks_NAME.csv for each other. Scores are named likewise."""
    tables = {"summary.csv": summary(findings)}
    for place, table in enumerate(findings):
        tables[f"ranks_{table.name}.csv" if place else "ranks.csv"] = ranks(table)
        if table.scores:
            tables[f"scores_{table.name}.csv" if place else "scores.csv"] = score_totals(table.scores)
    return {name: csv_text(table).encode() for name, table in tables.items()}


def ranks(findings: Findings | None) -> pd.DataFrame:
    if findings and findings.rankings:
        return findings.ranking.totals().reset_index()
    return pd.DataFrame(columns=["algorithm", "total"])


def summary(findings: Sequence[Findings]) -> pd.DataFrame:
    if not findings:
        return pd.DataFrame(columns=[*CELL, *STATISTICS, "budget", "standard_budget", "suite", "instance"])
    cells = pd.concat(
        table.cells.assign(suite=table.setting.suite, instance=table.setting.instance) for table in findings
    )
    cells = cells[cells["source"] != PUBLISHED].drop(columns="source").drop_duplicates(ignore_index=True)
    unused = [column for column in SUCCESS_STATISTICS if cells[column].isna().all()]
    return cells.drop(columns=unused).astype({"runs": "Int64", "budget": "Int64", "standard_budget": "Int64"})


def check_writable(folder: Path) -> None:
    """Fail now if `write` is sure to fail, and leave nothing behind."""
    with _writing(folder):
        tempfile.TemporaryFile(dir=next(path for path in (folder, *folder.parents) if path.exists())).close()


def write(folder: Path, files: Mapping[str, bytes]) -> None:
    with _writing(folder):
        manifest = folder / MANIFEST
        earlier = manifest.read_text("utf-8", "replace").splitlines() if manifest.exists() else []
        for name, content in {**files, MANIFEST: "\n".join(files).encode()}.items():
            replace_file(folder / name, content)
        for stale in (folder / name for name in earlier if name not in files):
            if stale.is_file() and stale.resolve().is_relative_to(folder.resolve()):
                stale.unlink(missing_ok=True)


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write to the output folder {folder}: {error.strerror}") from None
