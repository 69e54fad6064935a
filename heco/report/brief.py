"""The answer and the main tables alone, for the terminal and for a cell of a notebook."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
import rich.box
import rich.table
from rich.console import Console
from rich.text import Text

from heco.analysis.findings import Findings
from heco.report import answer, problem_tables, rank_tables, significance
from heco.report.table import Table
from heco.report.templating import fill
from heco.support.phrases import without_numbers
from heco.support.text import printable

UNLIMITED = 10_000  # columns: a narrow terminal wraps a table's lines, but no figure is ever cut short
MOST_CAUSES = 5


def show(all_findings: Sequence[Findings], warnings: Iterable[str], path: Path, already_said: Iterable[str]) -> None:
    """Print each comparison's table and answer, each note once, and where the rest is."""
    console = Console(width=UNLIMITED, highlight=False)
    said = set(already_said)
    for findings in all_findings:
        for table in main_tables(findings):
            console.print()
            title = f"{table.title}: {findings.name} ({findings.setting.describe()})"
            console.print(_text(title, "bold"))
            console.print(_grid(table))
        console.print(_text(answer.headline(findings), "bold"))
        for sentence in [*answer.details(findings), *significance.main_sentence(findings)]:
            console.print(_text(sentence))
        for note in answer.caveats(findings):
            if note not in said:
                said.add(note)
                console.print(_text(f"Note: {note}", "dim"))
    for warning in warnings:
        if warning not in said:
            console.print(_text(f"Warning: {warning}", "bold"))
    console.print()
    kind = "Tables" if path.is_dir() else "Report"
    console.print(_text(f"{kind}: {path}"))


def show_table(table: Table) -> None:
    console = Console(width=UNLIMITED, highlight=False)
    console.print(_text(f"{table.title} ({table.setting})", "bold"))
    console.print(_grid(table))
    console.print(_text(table.remark))


def as_html(
    all_findings: Sequence[Findings], warnings: Sequence[str], notes: Sequence[str], failures: pd.DataFrame
) -> str:
    """It sets no colour of its own, and so reads in any theme."""
    mistakes = failures["cause"].map(without_numbers)
    examples = failures.groupby(["label", mistakes])["cause"].transform("first")
    causes = failures.groupby(["label", examples]).size().sort_values(ascending=False, kind="stable")
    return fill(
        "notebook.html",
        chapters=[(findings, main_tables(findings)) for findings in all_findings],
        warnings=warnings,
        notes=[note for note in notes if note not in warnings],
        failed=answer.failed(failures),
        causes=causes.head(MOST_CAUSES).items(),
        answer=answer,
    )


def main_tables(findings: Findings) -> list[Table]:
    tables = [table for table in problem_tables.success(findings) if table.name.startswith("success_rates")]
    tables += [table for table in rank_tables.score_tables(findings.scores) if table.name == "scores"]
    if findings.is_ranked:
        tables.append(_ranks_at_both_precisions(findings))
    return tables or list(problem_tables.statistics(findings))


def _grid(table: Table) -> rich.table.Table:
    grid = rich.table.Table(box=rich.box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for place, heading in enumerate(table.shown.columns):
        grid.add_column(_text(heading), justify="left" if place < table.text_columns else "right")
    for row in table.rows:
        cells = [_text(entry.text, "bold" if entry.bold else "") for entry in row]
        grid.add_row(*cells)
    return grid


def _ranks_at_both_precisions(findings: Findings) -> Table:
    table = rank_tables.total_ranks(findings, findings.precision)
    shown = table.shown.drop(columns=rank_tables.GAP, errors="ignore")
    for precision, ranking in findings.rankings.items():
        if precision != findings.precision:
            shown[f"{precision.capitalize()} prec."] = ranking.totals()["total"]
    return replace(table, shown=shown)


def _text(text: object, style: str = "") -> Text:
    """Neither markup nor control characters are obeyed, and what the terminal cannot encode is spelled out."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    encodable = printable(text).encode(encoding, "backslashreplace").decode(encoding)
    return Text(encodable, style)
