"""The answer and the main table, for the terminal."""

from pathlib import Path

import rich.box
import rich.table
from rich.console import Console
from rich.text import Text

from heco.analysis.findings import Findings
from heco.report import answer, problem_tables, rank_tables
from heco.report.table import Table
from heco.text import printable

UNLIMITED = 10_000  # columns: a narrow terminal wraps a table's lines, but no figure is ever cut short


def show(findings: Findings) -> None:
    console = Console(width=UNLIMITED, highlight=False)
    for table in _tables(findings):
        console.print()
        console.print(Text(printable(f"{table.title}: {findings.name} ({findings.setting.describe()})"), "bold"))
        console.print(_grid(table))
    console.print(Text(printable(answer.headline(findings)), "bold"))
    for sentence in answer.details(findings):
        console.print(Text(printable(sentence)))
    for note in answer.caveats(findings):
        console.print(Text(printable(f"Note: {note}"), "dim"))


def show_path(what: str, path: Path) -> None:
    print(f"\n{what}: {printable(path)}", flush=True)


def _tables(findings: Findings) -> list[Table]:
    tables = [table for table in problem_tables.success(findings) if table.name.startswith("success_rates")]
    if findings.rankings and len(findings.algorithms) > 1:
        main = rank_tables.total_ranks(findings, findings.precision)
        shown = main.shown.drop(columns="Behind the first", errors="ignore")
        for precision in findings.rankings.keys() - {findings.precision}:
            shown[f"{precision.capitalize()} prec."] = findings.rankings[precision].totals()["total"]
        return [*tables, Table(main.name, main.title, main.data, shown, bold=main.bold)]
    return tables or list(problem_tables.statistics(findings))


def _grid(table: Table) -> rich.table.Table:
    grid = rich.table.Table(box=rich.box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for place, heading in enumerate(table.shown.columns):
        grid.add_column(Text(printable(heading)), justify="left" if place < table.text_columns else "right")
    for row in table.rows():
        grid.add_row(*(Text(printable(text), "bold" if bold else "") for text, bold, _ in row))
    return grid
