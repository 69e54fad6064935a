"""Stored runs, published figures and compare files become tables and a report."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # the rest is imported when needed, so that --help is quick
    import pandas as pd

    from heco.analysis.comparison import Comparison
    from heco.analysis.findings import Findings
    from heco.analysis.material import Source
    from heco.execution.cluster import Cluster
    from heco.study import Study
    from heco.workflow.results import Results

# Rough seconds of work on one core.
SECONDS_PER_RUN, SECONDS_PER_PANEL = 6e-5, 0.03
PANELS_PER_PLOT = 15  # what the two figures of a single problem cost


def check(study: Study) -> None:
    """Raise InputError now for whatever would stop `analyze` after the runs."""
    from heco.report import output
    from heco.workflow import emphasis
    from heco.workflow.compare_files import compare_files

    output.check_writable(study.config.output)
    emphasis.check(study, _other_results(study, compare_files(study)))


def analyze(study: Study, cluster: Cluster | None = None) -> Results:
    """Write the study's output folder, and print nothing. The heavy parts go to `cluster`, if there is one."""
    from heco.report import output
    from heco.report.anonymity import anonymous_labels
    from heco.workflow import emphasis, gathering
    from heco.workflow.results import Results
    from heco.workflow.sharing import shared_map

    config = study.config
    output.check_writable(config.output)
    comparisons = [anonymous_labels(table) for table in gathering.comparisons(study)]
    plotted = emphasis.plotted_runs(study, comparisons)
    panels = sum(table.traced_blocks for table in comparisons) + PANELS_PER_PLOT * sum(map(_blocks, plotted))
    work = SECONDS_PER_RUN * sum(len(table.rows) for table in comparisons) + SECONDS_PER_PANEL * panels * config.report
    jobs = list(zip(comparisons, emphasis.foci(study, comparisons), strict=True))
    with shared_map(config, cluster, work) as mapper:
        options: dict[str, Any] = {"precision": config.precision, "score": config.score, "samples": config.samples}
        findings = mapper(partial(_examine, thorough=config.report, **options), jobs)
        files = output.main_files(findings)
        if config.report:
            from heco.report.contents import chapter
            from heco.report.page import report_files
            from heco.report.provenance import provenance

            files |= report_files(list(map(chapter, findings, plotted)), provenance(comparisons), config.yaml, mapper)
    output.write(config.output, files)
    return Results(study, comparisons, findings)


def _examine(job: tuple[Comparison, str | None], **options: Any) -> Findings:
    from heco.analysis.findings import examine

    return examine(job[0], focus=job[1], **options)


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
