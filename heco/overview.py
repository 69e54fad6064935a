"""What `heco status`, `heco data` and `heco list` print."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from heco import datasets
from heco.console import show
from heco.text import printable

if TYPE_CHECKING:
    from heco.store import Store

CAUSES_SHOWN = 10


def status(store: "Store") -> None:
    keys = ["suite", "instance", "label", "dimension"]
    runs, failures = store.read(columns=keys), store.failures()
    show(f"{store}: {len(runs):,} done, {len(failures):,} failed")
    done, failed = (Counter(table[keys].itertuples(index=False, name=None)) for table in (runs, failures))
    if rows := [(*key, done[key], failed[key]) for key in sorted(done + failed)]:
        show()
        _columns([("suite", "instance", "algorithm", "dimension", "done", "failed"), *rows], numeric=3)
    causes = sorted((group for _, group in failures.groupby("cause")), key=len, reverse=True)
    for group in causes[:CAUSES_SHOWN]:
        first = group.iloc[0]
        show()
        show(f"{len(group):,} failed, such as {first.label} on {first.problem} at {first.dimension}D, run {first.run}:")
        show(f"  {first.cause}")
    if len(causes) > CAUSES_SHOWN:
        show(f"… and {len(causes) - CAUSES_SHOWN:,} other causes.")


def data() -> None:
    show(f"Data folder: {datasets.data_folder()} (HECO_DATA names another)")
    for dataset in datasets.DATASETS.values():
        lacking = datasets.lacking(dataset)
        state = f"missing or damaged ({len(lacking)} of {len(dataset.files)} files)" if lacking else "verified"
        show(f"  {dataset.title}: {state}")
        if lacking:
            show(f"    run `heco data fetch`, or `heco data add` on a copy of {dataset.url}")


def choices(config_dirs: Sequence[Path]) -> None:
    from heco.problems import get_problem
    from heco.solvers import ALGORITHMS
    from heco.study.config import NOT_PARAMETERS
    from heco.study.library import Library, read, summary

    library, problem = Library(config_dirs), get_problem("cec2006/g06")
    for group, heading in {"algorithm": "algorithm=", "suite": "suite=", "sweep": "+sweep="}.items():
        rows = []
        for name, path in sorted(library.options(group).items()):
            rows.append((f"  {name}", summary(path)))
            if group == "algorithm":
                keys = ALGORITHMS[name].parameters(problem, {}) if name in ALGORITHMS else read(path)
                rows.append(("", f"  parameters: {', '.join(key for key in keys if key not in NOT_PARAMETERS)}"))
        show(heading)
        _columns(rows)
        show()


def _columns(rows: Iterable[Sequence[object]], numeric: int = 0) -> None:
    """The last `numeric` columns are aligned to the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    sides = "<" * (len(widths) - numeric) + ">" * numeric
    for row in cells:
        show("  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True)).rstrip())
