"""The output folder, and the CSV files that it always has."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from heco.analysis.cells import STATISTICS, SUCCESS_STATISTICS
from heco.analysis.comparison import PUBLISHED
from heco.analysis.findings import Findings
from heco.analysis.identity import CELL
from heco.errors import InputError
from heco.exchange.writing import csv_text
from heco.report.latex import latex
from heco.report.table import Table, markdown
from heco.support.files import replace_file

MANIFEST = ".heco-output"  # what the last analysis wrote, so that none of it outlives the next one


def main_files(all_findings: Sequence[Findings]) -> dict[str, bytes]:
    """summary.csv, ranks.csv for the first table, and ranks_NAME.csv for each other. Scores are named likewise."""
    tables = {"summary.csv": summary(all_findings)}
    for place, findings in enumerate(all_findings):
        suffix = f"_{findings.name}" if place else ""
        tables[f"ranks{suffix}.csv"] = ranks(findings)
        if findings.scores:
            tables[f"scores{suffix}.csv"] = scores(findings)
    return {name: csv_text(table).encode() for name, table in tables.items()}


def ranks(findings: Findings | None) -> pd.DataFrame:
    if findings is None or not findings.rankings:
        return pd.DataFrame(columns=["algorithm", "total"])
    return findings.ranking.totals().loc[findings.best_first].reset_index()


def scores(findings: Findings | None) -> pd.DataFrame:
    if findings is None or findings.scores is None:
        return pd.DataFrame(columns=["algorithm", "score"])
    return findings.scores.totals["score"].reset_index()


def summary(all_findings: Sequence[Findings]) -> pd.DataFrame:
    columns = [*CELL, *STATISTICS, *SUCCESS_STATISTICS, "budget", "standard_budget", "suite", "instance"]
    rows = []
    for findings in all_findings:
        cells = findings.cells[findings.cells["source"] != PUBLISHED]
        rows += cells.assign(suite=findings.setting.suite, instance=findings.setting.instance).to_dict("records")
    table = pd.DataFrame(rows, columns=columns).drop_duplicates(ignore_index=True)
    unused = [column for column in SUCCESS_STATISTICS if table[column].isna().all()]
    return table.drop(columns=unused).astype({"runs": "Int64", "budget": "Int64", "standard_budget": "Int64"})


def table_files(table: Table, stem: str) -> dict[str, bytes]:
    return {
        f"{stem}.csv": csv_text(table.data).encode(),
        f"{stem}.md": markdown(table).encode(),
        f"{stem}.tex": latex(table).encode(),
    }


def check_writable(folder: Path) -> None:
    """Fail now if `write` is sure to fail, and leave nothing behind."""
    with _writing(folder):
        existing = folder
        while not existing.exists():
            existing = existing.parent
        tempfile.TemporaryFile(dir=existing).close()


def add(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write files that the next analysis leaves alone."""
    with _writing(folder):
        for name, content in files.items():
            replace_file(folder / name, content)


def write(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write an analysis, and delete what is left of the one before."""
    with _writing(folder):
        manifest = folder / MANIFEST
        earlier = manifest.read_text("utf-8", "replace").splitlines() if manifest.exists() else []
        add(folder, files)
        replace_file(manifest, "\n".join(files).encode())
        for name in set(earlier) - set(files):
            stale = folder / name
            if stale.is_file() and stale.resolve().is_relative_to(folder.resolve()):
                stale.unlink(missing_ok=True)


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write to the output folder {folder}: {error.strerror}") from None
