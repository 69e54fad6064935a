"""`heco complexity`: time algorithms as the competitions ask."""

from collections.abc import Sequence

from heco.study.command_line import read_config
from heco.support.console import DONE, guarded, show


def main(argv: Sequence[str] | None = None) -> int:
    return guarded(_complexity, argv)


def _complexity(argv: Sequence[str]) -> int:
    config = read_config(argv, "complexity")
    from heco.report.brief import show_table  # slow to import, and --help or a typo should be answered at once
    from heco.workflow.complexity import measure
    from heco.workflow.progress import Messages

    show_table(measure(config, Messages()))
    show(f"Wrote complexity.csv, .md and .tex in {config.output}")
    return DONE
