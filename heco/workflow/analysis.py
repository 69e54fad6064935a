"""Stored runs, published figures and compare files become tables and a report."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import TYPE_CHECKING

from heco.support.garbage import collected_rarely

if TYPE_CHECKING:  # the rest is imported when needed, so that --help is quick
    import pandas as pd

    from heco.analysis.material import Source
    from heco.store import Store
    from heco.study import Study
    from heco.workflow.results import Results

SECONDS_PER_PANEL = 0.05  # roughly, on one core
PANELS_PER_PLOT = 15  # what the two figures of a single problem cost
_DRAWING = ("heco.report.contents", "heco.report.page", "matplotlib.backends.backend_pdf")


def check(study: Study) -> None:
    """Raise InputError now for whatever would stop `analyze` after the runs."""
    from heco.report import output
    from heco.workflow import emphasis
    from heco.workflow.compare_files import compare_files

    output.check_writable(study.config.output)
    emphasis.check(study, _other_results(study, compare_files(study)))


@collected_rarely()
def preload(study: Study) -> None:
    """Import what `analyze` will need, which takes a second."""
    for_report = [*_DRAWING, *["scipy.stats"] * (study.size > 1)]
    for module in ("heco.workflow.gathering", *(for_report if study.config.report else ())):
        import_module(module)


@collected_rarely()
def analyze(study: Study, store: Store | None = None, warnings: Sequence[str] = ()) -> Results:
    """Write the study's output folder, and print nothing. `warnings` about the stored runs head the report."""
    from heco.analysis.findings import examine
    from heco.report import output
    from heco.report.anonymity import anonymous_labels
    from heco.store import Store
    from heco.workflow import emphasis, gathering
    from heco.workflow.results import Results
    from heco.workflow.sharing import shared_map

    config = study.config
    store = store or Store(config.store)
    output.check_writable(config.output)
    comparisons = [anonymous_labels(table) for table in gathering.comparisons(study, store)]
    plotted = emphasis.plotted_runs(study, comparisons)
    panels = sum(table.traced_blocks for table in comparisons) + PANELS_PER_PLOT * sum(map(_blocks, plotted))
    foci = emphasis.foci(study, comparisons)
    with shared_map(config, SECONDS_PER_PANEL * panels * config.report) as mapper:
        # The runs stay here: sending them costs more time and memory than examining them, during which Ray starts.
        examined = (
            examine(table, config.precision, config.report, focus, config.score, config.samples)
            for table, focus in zip(comparisons, foci, strict=True)
        )
        if config.report:
            from heco.report.contents import chapter
            from heco.report.page import Report
            from heco.report.provenance import provenance

            report = Report(map(chapter, examined, plotted), mapper)
            findings = [each.findings for each in report.chapters]
            files = report.files(provenance(comparisons), config.yaml, warnings)
        else:
            findings, files = list(examined), {}
    output.write(config.output, output.main_files(findings) | files)
    return Results(study, comparisons, findings, store, warnings)


def _blocks(runs: pd.DataFrame) -> int:
    return runs.groupby(["problem", "dimension"]).ngroups


def _other_results(study: Study, files: Sequence[Source]) -> Iterator[pd.DataFrame]:
    """The published ones come last, since they may have to be downloaded."""
    from heco.analysis.comparison import PUBLISHED
    from heco.workflow.published import BY_SUITE, with_rows

    yield from (file.rows for file in files)
    theirs = BY_SUITE.get(study.problems[0].suite) if PUBLISHED in study.config.compare else None
    if theirs and (rows := with_rows(theirs).rows) is not None:
        yield rows
