"""The answer and the main table, for the terminal."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import rich.box
import rich.table
from rich.console import Console
from rich.text import Text

from heco.analysis.findings import Findings
from heco.report import answer, problem_tables, rank_tables
from heco.report.scores import score_tables
from heco.report.table import Table
from heco.support.text import printable

UNLIMITED = 10_000  # columns: a narrow terminal wraps a table's lines, but no figure is ever cut short


def show(
    findings: Sequence[Findings], path: Path, already_said: Iterable[str] = (), warnings: Iterable[str] = ()
) -> None:
    """Print each comparison's table and answer, each note once, and where the rest is."""
    console = Console(width=UNLIMITED, highlight=False)
    said = set(already_said)
    for each in findings:
        for table in main_tables(each):
            console.print()
            console.print(_text(f"{table.title}: {each.name} ({each.setting.describe()})", "bold"))
            console.print(_grid(table))
        notes = [note for note in answer.caveats(each) if note not in said]
        said.update(notes)
        lines = [_text(answer.headline(each), "bold"), *map(_text, answer.details(each))]
        console.print(*lines, *(_text(f"Note: {note}", "dim") for note in notes), sep="\n")
    for warning in warnings:
        if warning not in said:
            console.print(_text(f"Warning: {warning}", "bold"))
    console.print()
    console.print(_text(f"{'Tables' if path.is_dir() else 'Report'}: {path}"))


def _text(text: object, style: str = "") -> Text:
    """Neither markup nor control characters are obeyed, and what the terminal cannot encode is spelled out."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return Text(printable(text).encode(encoding, "backslashreplace").decode(encoding), style)


def main_tables(findings: Findings) -> list[Table]:
    tables = [table for table in problem_tables.success(findings) if table.name.startswith("success_rates")]
    tables += [table for table in score_tables(findings.scores) if table.name == "scores"]
    if findings.rankings and len(findings.algorithms) > 1:
        main = rank_tables.total_ranks(findings, findings.precision)
        shown = main.shown.drop(columns=rank_tables.GAP, errors="ignore")
        for precision in findings.rankings.keys() - {findings.precision}:
            shown[f"{precision.capitalize()} prec."] = findings.rankings[precision].totals()["total"]
        return [*tables, Table(main.name, main.title, main.data, shown, bold=main.bold)]
    return tables or list(problem_tables.statistics(findings))


def _grid(table: Table) -> rich.table.Table:
    grid = rich.table.Table(box=rich.box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for place, heading in enumerate(table.shown.columns):
        grid.add_column(_text(heading), justify="left" if place < table.text_columns else "right")
    for row in table.rows():
        grid.add_row(*(_text(text, "bold" if bold else "") for text, bold, _ in row))
    return grid
