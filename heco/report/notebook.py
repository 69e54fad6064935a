"""The answer and the main table, for a cell of a notebook."""

from collections.abc import Sequence

import pandas as pd

from heco.analysis.findings import Findings
from heco.report import answer
from heco.report.templating import fill
from heco.report.terminal import main_tables

MOST_CAUSES = 5


def as_html(findings: Sequence[Findings], notes: Sequence[str], failures: pd.DataFrame) -> str:
    """It sets no colour of its own, and so reads in any theme."""
    causes = failures.groupby(["label", "cause"]).size().sort_values(ascending=False, kind="stable").head(MOST_CAUSES)
    return fill(
        "notebook.html",
        chapters=[(each, main_tables(each)) for each in findings],
        notes=notes,
        failed=answer.failed(failures),
        causes=causes.items(),
        answer=answer,
    )
