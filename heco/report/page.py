"""The full report: report.html, and each of its tables and figures as files of their own."""

from collections.abc import Callable, Mapping, Sequence

from heco.analysis.findings import Findings
from heco.exchange import csv_text
from heco.report import answer, markup, rank_tables
from heco.report.contents import chapter
from heco.report.drawing import Drawing, render
from heco.report.table import Table
from heco.report.templating import fill


def report_files(findings: Sequence[Findings], provenance: Mapping[str, str], config: str, mapper: Callable) -> dict:
    """Contents by relative path. `mapper(function, items)` gives the list of results, and is used for the figures."""
    chapters = [chapter(table) for table in findings]
    items = [(item, each.findings.setting) for each in chapters for item in each.items]
    jobs = [(item, setting.describe()) for item, setting in items if isinstance(item, Drawing)]
    pictures = {drawing.name: picture for (drawing, _), picture in zip(jobs, mapper(render, jobs), strict=True)}

    files = {f"figures/{name}.pdf": picture.pdf for name, picture in pictures.items()}
    for item, setting in items:
        if isinstance(item, Table):
            data = item.data.assign(instance=setting.describe(["instance"])) if setting.generated else item.data
            files[f"tables/{item.name}.csv"] = csv_text(data).encode()
            files[f"tables/{item.name}.md"] = markup.markdown(item, setting.describe()).encode()
            files[f"tables/{item.name}.tex"] = markup.latex(item, setting.describe()).encode()

    html = fill(
        "report.html",
        chapters=chapters,
        pictures=pictures,
        provenance=provenance,
        config=config,
        answer=answer,
        ranks=rank_tables,
    )
    return files | {"report.html": html.encode(errors="replace")}
