"""The final results of the CEC 2020 entrants as one exact CSV, made from the organisers' files or a re-saved copy."""

import io
import zipfile
from collections.abc import Mapping, Sequence

from heco.datasets.copies import NO_COPY, records, written

LABELS = ("SASS", "COLSHADE", "sCMAgES", "EnMODE", "BP-epsMAg-ES", "VMCH", "DEQL", "FCHA")
COLUMNS = ["algorithm", "problem", "dimension", "run", "objective", "violation"]
RUNS = 25
DIMENSIONS = (
    *(9, 11, 7, 6, 9, 38, 48, 2, 3, 3, 7, 7, 5, 10, 7, 14, 3, 4, 4, 2, 5, 9, 5, 7, 4, 22, 10, 10, 4, 3, 4, 5, 30),
    *(118, 153, 158, 126, 126, 126, 76, 74, 86, 86, 30, 25, 25, 25, 30, 30, 30, 59, 59, 59, 59, 64, 64, 64),
)
PROBLEMS = [f"RC{number:02}" for number in range(1, len(DIMENSIONS) + 1)]

# Each file with its folder. EnMODE has a workbook too, but of older runs than those of the final ranking.
WORKBOOKS = {
    label: f"Code used For Ranking/{'BiPop' if label == 'BP-epsMAg-ES' else label}.xlsx"
    for label in LABELS
    if label != "EnMODE"
}
MATRICES = {
    problem: [f"Submitted result/EnMODE_RC{int(problem[2:])}__{part}.txt" for part in ("F", "CV")]
    for problem in PROBLEMS
}
SOURCES = frozenset([*WORKBOOKS.values(), *(name for pair in MATRICES.values() for name in pair)])

Results = dict[tuple[str, str, int], Sequence[float]]  # label, problem and run → objective and violation


def from_sources(files: Mapping[str, bytes]) -> bytes | None:
    """None if one of them is damaged."""
    results: Results = {}
    try:
        for label, name in WORKBOOKS.items():
            for problem, *columns in zip(PROBLEMS, *_sheets(files[name]), strict=True):
                results |= _numbered(label, problem, columns)
        for problem, names in MATRICES.items():  # a row for each tenth of the budget, and a column for each run
            results |= _numbered("EnMODE", problem, [files[name].strip().splitlines()[-1].split() for name in names])
        return _write(results)
    except (*NO_COPY, TypeError, SyntaxError, OSError, zipfile.BadZipFile):
        return None


def from_copy(content: bytes) -> bytes | None:
    """None if this is no copy of the CSV."""
    try:
        return _write(
            {
                (label, problem, round(float(run))): [float(value or "nan") for value in values]
                for label, problem, _, run, *values in records(content, COLUMNS)
            }
        )
    except NO_COPY:
        return None


def _sheets(workbook: bytes) -> list[list[tuple]]:
    """The objectives and the violations, each as a column of runs for each problem."""
    import openpyxl  # slow to import, and needed once per machine

    sheets = openpyxl.load_workbook(io.BytesIO(workbook), read_only=True, data_only=True).worksheets[:2]
    return [list(zip(*sheet.iter_rows(1, RUNS, 1, len(PROBLEMS), values_only=True), strict=True)) for sheet in sheets]


def _numbered(label: str, problem: str, columns: Sequence[Sequence]) -> Results:
    return {(label, problem, run): [*map(float, pair)] for run, pair in enumerate(zip(*columns, strict=True), 1)}


def _write(results: Results) -> bytes:
    rows = (
        [label, problem, dimension, run, *results[label, problem, run]]
        for label in LABELS
        for problem, dimension in zip(PROBLEMS, DIMENSIONS, strict=True)
        for run in range(1, RUNS + 1)
    )
    return written([COLUMNS, *rows])
