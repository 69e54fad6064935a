"""The full report: report.html, and each of its tables and figures as files of their own."""

from collections.abc import Callable, Mapping, Sequence

from heco.exchange import csv_text
from heco.report import answer, wording
from heco.report.anonymity import anonymous_config, without_folders
from heco.report.contents import Chapter
from heco.report.drawing import Drawing, render
from heco.report.latex import latex
from heco.report.markdown import markdown
from heco.report.table import Table
from heco.report.templating import fill


def report_files(chapters: Sequence[Chapter], provenance: Mapping[str, str], config: str, mapper: Callable) -> dict:
    """Contents by relative path. `mapper(function, items)` gives the list of results, and is used for the figures."""
    items = [(item, each.findings.setting) for each in chapters for item in each.items]
    jobs = [(item, setting.describe()) for item, setting in items if isinstance(item, Drawing)]
    pictures = {drawing.name: picture for (drawing, _), picture in zip(jobs, mapper(render, jobs), strict=True)}

    files = {f"figures/{name}.pdf": picture.pdf for name, picture in pictures.items()}
    for item, setting in items:
        if isinstance(item, Table):
            data = item.data.assign(instance=setting.describe(["instance"])) if setting.generated else item.data
            files[f"tables/{item.name}.csv"] = csv_text(data).encode()
            files[f"tables/{item.name}.md"] = markdown(item, setting.describe()).encode()
            files[f"tables/{item.name}.tex"] = latex(item, setting.describe()).encode()

    html = fill(
        "report.html",
        chapters=chapters,
        pictures=pictures,
        provenance=provenance,
        config=anonymous_config(config),
        answer=answer,
        wording=wording,
        without_folders=without_folders,
    )
    return files | {"report.html": html.encode(errors="replace")}
