"""`python -m heco.analyze`: stored runs, published figures and compare files become tables and a report."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING

from heco.console import DONE, guarded

if TYPE_CHECKING:  # the rest is imported when needed, so that --help is quick
    from heco.execution.cluster import Cluster
    from heco.study import Study

LARGE_RUNS = 100_000  # from here on, or from so many convergence panels, starting Ray pays for itself
LARGE_PANELS = 250


def check(study: Study) -> None:
    """Raise InputError now for whatever would stop `analyze` after the runs."""
    from heco import sources
    from heco.report import output

    output.check_writable(study.config.output)
    sources.compare_files(study)


def analyze(study: Study, cluster: Cluster | None = None) -> None:
    """Write the study's output folder and print its tables. The heavy parts go to `cluster`, if there is one."""
    from heco import sources
    from heco.analysis.findings import examine
    from heco.report import output, terminal

    config = study.config
    output.check_writable(config.output)
    comparisons = sources.comparisons(study)
    is_large = sum(len(table.rows) for table in comparisons) >= LARGE_RUNS
    is_large |= sum(table.traced_blocks for table in comparisons) >= LARGE_PANELS
    with _mapper(study, cluster, is_large) as mapper:
        findings = mapper(partial(examine, precision=config.precision, thorough=config.report), comparisons)
        files = output.main_files(findings)
        if config.report:
            from heco.report.page import report_files
            from heco.report.provenance import provenance

            files |= report_files(findings, provenance(comparisons), config.yaml, mapper)
    output.write(config.output, files)
    terminal.show(findings, config.output / "report.html" if config.report else config.output)


@contextmanager
def _mapper(study: Study, cluster: Cluster | None, is_large: bool) -> Iterator[Callable]:
    """A `map` that returns a list: on Ray if it is up or the work is large, else here."""
    from heco.execution import connect, usable_cpus

    config = study.config
    if cluster and (config.report or is_large):
        yield partial(_on_ray, cluster)
    elif is_large and (config.address or (config.cpus or usable_cpus()) > 1):
        with connect(config.address, config.cpus) as started:
            yield partial(_on_ray, started)
    else:
        yield lambda function, items: list(map(function, items))


def _on_ray(cluster: Cluster, function: Callable, items: Sequence) -> list:
    from heco.execution import Failure, StoppedEarly

    results = {}
    with suppress(StoppedEarly):
        for item, result in cluster.map(function, items):
            if not isinstance(result, Failure):
                results[id(item)] = result
    # What a worker could not do is done here, so that a report never depends on the cluster's health.
    return [results[id(item)] if id(item) in results else function(item) for item in items]


def main(argv: Sequence[str] | None = None) -> int:
    return guarded(_command, argv)


def _command(argv: Sequence[str]) -> int:
    from heco.study import load_study

    analyze(load_study(argv, command="analyze"))
    return DONE


if __name__ == "__main__":
    sys.exit(main())
