"""The full report: report.html, and each of its tables and figures as files of their own."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain

from heco.exchange import csv_text
from heco.report import answer, wording
from heco.report.anonymity import anonymous_config, without_folders
from heco.report.contents import Chapter
from heco.report.drawing import Drawing, Picture, render
from heco.report.latex import latex
from heco.report.markdown import markdown
from heco.report.table import Table
from heco.report.templating import fill


class Report:
    """Its figures go to `mapper`, a `map`, chapter by chapter, so that they can be drawn while the next is examined."""

    def __init__(self, chapters: Iterable[Chapter], mapper: Callable) -> None:
        self.chapters: list[Chapter] = []
        self._pictures: list[Iterator[tuple[str, Picture]]] = []
        for chapter in chapters:
            jobs = [(item, chapter.findings.setting.describe()) for item in chapter.items if isinstance(item, Drawing)]
            self.chapters.append(chapter)
            self._pictures.append(zip([drawing.name for drawing, _ in jobs], mapper(render, jobs), strict=True))

    def files(self, provenance: Mapping[str, str], config: str, warnings: Iterable[str]) -> dict[str, bytes]:
        """Contents by relative path."""
        files = {name: text.encode() for chapter in self.chapters for name, text in _table_files(chapter)}
        pictures = dict(chain.from_iterable(self._pictures))
        files |= {f"figures/{name}.pdf": picture.pdf for name, picture in pictures.items()}
        html = fill(
            "report.html",
            chapters=self.chapters,
            pictures=pictures,
            warnings=list(warnings),
            provenance=provenance,
            config=anonymous_config(config),
            answer=answer,
            wording=wording,
            without_folders=without_folders,
        )
        return files | {"report.html": html.encode(errors="replace")}


def _table_files(chapter: Chapter) -> Iterator[tuple[str, str]]:
    setting = chapter.findings.setting
    for table in (item for item in chapter.items if isinstance(item, Table)):
        data = table.data.assign(instance=setting.describe(["instance"])) if setting.generated else table.data
        yield f"tables/{table.name}.csv", csv_text(data)
        yield f"tables/{table.name}.md", markdown(table, setting.describe())
        yield f"tables/{table.name}.tex", latex(table, setting.describe())
