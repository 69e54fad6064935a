"""`heco tune`: choose an algorithm's parameters by racing, and test the choice."""

from collections.abc import Sequence

from heco.commands.launch import on_workers
from heco.execution import expect_ray
from heco.study.command_line import read_config
from heco.support.console import DONE, FAILED
from heco.support.garbage import collected_rarely


def main(argv: Sequence[str] | None = None) -> int:
    return on_workers(_tune, argv)


def _tune(argv: Sequence[str]) -> int:
    with collected_rarely():
        config = read_config(argv, "tune")
        if not (config.in_process or config.dry_run):
            expect_ray(config.address, config.cpus)
        # These are slow to import, and --help or a typo should be answered at once.
        from heco.study.tuning_plan import plan_tuning
        from heco.workflow.progress import Messages
        from heco.workflow.tune import tune

    tuned = tune(plan_tuning(config), Messages())
    tuned.show()
    return FAILED if len(tuned.test.failures) and not config.dry_run else DONE
