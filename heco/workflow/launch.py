"""A launch: run what the store lacks of a study, then analyse it."""

from heco.errors import InputError
from heco.execution import Job, StoppedEarly, is_local
from heco.store import Store
from heco.study import Study
from heco.support.phrases import listing, unique
from heco.workflow import spot_check, staleness, verification
from heco.workflow.analysis import analyze, check, preload
from heco.workflow.backlog import Backlog
from heco.workflow.collector import collecting
from heco.workflow.progress import Messages
from heco.workflow.results import Results


def run(study: Study, messages: Messages) -> tuple[Results, int]:
    """The results, and how many runs failed."""
    check(study)
    for note in study.notes:
        messages.say(note)
    for caution in study.cautions:
        messages.warn(caution)

    config = study.config
    store = Store(config.store)
    is_here = config.in_process or is_local(config.address)
    if not config.dry_run:
        store.take_unsaved()
    staleness.note_launch(study, store, is_here)
    users_ids = staleness.users_ids(study)
    stored_before = staleness.read_runs(store, users_ids)
    stale = staleness.find_stale(stored_before, store)
    backlog = Backlog(study, store, stale.ids)
    if is_here:  # a cluster's workers may have what its driver lacks
        backlog.check()

    reasons = stale.reasons() + staleness.edits(backlog.cells, store)
    if config.dry_run:
        print(*reasons, backlog.estimate(), sep="\n")
        return Results(study, store=store), 0
    for line in (*reasons, f"{backlog}. Store: {store}"):
        messages.say(line)
    if stale.ids:
        store.remove_ids(stale.ids, f"{listing(stale.inputs)} changed")
    verification.note_cells(study, store)
    failures = _work_off(study, backlog, store, messages)

    users_runs = staleness.read_runs(store, users_ids) if backlog.missing else stored_before
    reused = set(stored_before["id"]) - stale.ids
    warnings = spot_check.check_launch(study, store, users_runs, reused)
    warnings += staleness.warnings_about(users_runs, store)
    warnings += staleness.other_libraries(study, users_runs)
    try:
        return analyze(study, store, unique(warnings)), failures
    except InputError as error:
        if not failures:
            raise
        messages.say(f"No report: {error}")
        return Results(study, store=store), failures


def _work_off(study: Study, backlog: Backlog, store: Store, messages: Messages) -> int:
    """Returns the number of runs that failed."""
    if not backlog.missing:
        with store.launch(backlog.planned()):  # the store notes which versions were launched last
            store.tidy()
        return 0
    config = study.config
    job = Job(backlog.work.perform, backlog.work.warm_up, config.time_limit)
    with collecting(
        config, store, backlog.planned(), backlog.forecast(), messages, lambda: preload(study)
    ) as collector:
        collector.compile(backlog.cells)
        try:
            for _ in collector.collect(job, backlog.missing, backlog.locate):
                pass
        except StoppedEarly as reason:
            collector.record.fail(str(reason))
            messages.say(f"Stopped early: {reason}")
    return collector.progress.failed
