"""Stored runs, published figures and compare files become tables and a report."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # the rest is imported when needed, so that --help is quick
    from heco.execution.cluster import Cluster
    from heco.study import Study
    from heco.workflow.results import Results

# Rough seconds of work on one core.
SECONDS_PER_RUN, SECONDS_PER_CONVERGENCE_PANEL = 6e-5, 0.03


def check(study: Study) -> None:
    """Raise InputError now for whatever would stop `analyze` after the runs."""
    from heco.report import output
    from heco.workflow import gathering

    output.check_writable(study.config.output)
    gathering.compare_files(study)


def analyze(study: Study, cluster: Cluster | None = None) -> Results:
    """Write the study's output folder, and print nothing. The heavy parts go to `cluster`, if there is one."""
    from heco.analysis.findings import examine
    from heco.report import output
    from heco.workflow import gathering
    from heco.workflow.results import Results
    from heco.workflow.sharing import shared_map

    config = study.config
    output.check_writable(config.output)
    comparisons = gathering.comparisons(study)
    asked = {"focus": config.focus, "score": config.score, "samples": config.samples}
    work = sum(SECONDS_PER_RUN * len(t.rows) + SECONDS_PER_CONVERGENCE_PANEL * t.traced_blocks for t in comparisons)
    with shared_map(config, cluster, work) as mapper:
        findings = mapper(partial(examine, precision=config.precision, thorough=config.report, **asked), comparisons)
        files = output.main_files(findings)
        if config.report:
            from heco.report.page import report_files
            from heco.report.provenance import provenance

            files |= report_files(findings, provenance(comparisons), config.yaml, mapper)
    output.write(config.output, files)
    return Results(study, comparisons, findings)
