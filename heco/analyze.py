"""`python -m heco.analyze`: stored runs, published figures and compare files become tables and a report."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from typing import TYPE_CHECKING

from heco.console import DONE, guarded

if TYPE_CHECKING:  # the rest is imported when needed, so that --help is quick
    from heco.execution.cluster import Cluster
    from heco.study import Config, Study

# Rough seconds of work on one core, and how many of them repay loading pandas in the workers, or starting Ray too.
SECONDS_PER_RUN, SECONDS_PER_CONVERGENCE_PANEL = 6e-5, 0.03
WORTH_SHARING, WORTH_STARTING = 1.5, 8.0


def check(study: Study) -> None:
    """Raise InputError now for whatever would stop `analyze` after the runs."""
    from heco import sources
    from heco.report import output

    output.check_writable(study.config.output)
    sources.compare_files(study)


def analyze(study: Study, cluster: Cluster | None = None, already_said: Sequence[str] = ()) -> None:
    """Write the study's output folder and print its tables. The heavy parts go to `cluster`, if there is one."""
    from heco import sources
    from heco.analysis.findings import examine
    from heco.report import output, terminal

    config = study.config
    output.check_writable(config.output)
    comparisons = sources.comparisons(study)
    work = sum(SECONDS_PER_RUN * len(t.rows) + SECONDS_PER_CONVERGENCE_PANEL * t.traced_blocks for t in comparisons)
    with _mapper(config, cluster, work) as mapper:
        findings = mapper(partial(examine, precision=config.precision, thorough=config.report), comparisons)
        files = output.main_files(findings)
        if config.report:
            from heco.report.page import report_files
            from heco.report.provenance import provenance

            files |= report_files(findings, provenance(comparisons), config.yaml, mapper)
    output.write(config.output, files)
    terminal.show(findings, config.output / "report.html" if config.report else config.output, already_said)


@contextmanager
def _mapper(config: Config, cluster: Cluster | None, work: float) -> Iterator[Callable]:
    """A `map` that returns a list, and runs on Ray if that is quicker."""
    from heco.execution import connect, is_connected, usable_cpus

    can_gain = config.address or (config.cpus or usable_cpus()) > 1
    if can_gain and work >= (WORTH_SHARING if is_connected() else WORTH_STARTING):
        with nullcontext(cluster) if cluster else connect(config.address, config.cpus) as workers:
            yield partial(_on_ray, workers)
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
