"""`heco launch`: run what the store lacks of a study, analyse it, and write the report."""

from collections.abc import Sequence
from contextlib import ExitStack

from heco.console import DONE, FAILED, guarded, say
from heco.errors import InputError
from heco.execution import connect, interruptible
from heco.study import load_study


def main(argv: Sequence[str] | None = None) -> int:
    with interruptible():
        return guarded(_launch, argv, "Interrupted. Finished runs are stored: repeat the command to go on.")


def _launch(argv: Sequence[str]) -> int:
    study = load_study(argv)
    # These are slow to import, and --help or a typo should be answered at once.
    from heco.store import Store
    from heco.workflow.analysis import analyze, check
    from heco.workflow.backlog import Backlog

    config = study.config
    check(study)
    for note in study.notes:
        say(note)
    store = Store(config.store)
    backlog = Backlog(study, store)
    if config.dry_run:
        print(backlog.forecast())
        return DONE
    say(f"{backlog}. Store: {store}")

    with ExitStack() as ray:
        cluster, failures = None, 0
        if backlog.missing:
            with store.writer() as writer:  # tests the store before Ray starts, and saves before Ray stops
                cluster = ray.enter_context(connect(config.address, config.cpus, libraries=("numpy", "numba")))
                failures = backlog.run(cluster, writer)
        else:
            store.tidy()
        try:
            analyze(study, cluster).show(already_said=study.notes)
        except InputError as error:
            if not failures:
                raise
            say(f"No report: {error}")
    if failures:
        say(f"{failures:,} of the runs failed. `heco status` shows why, and the next launch tries them again.")
    return FAILED if failures else DONE
