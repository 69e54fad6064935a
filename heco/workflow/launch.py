"""A launch: run what the store lacks of a study, then analyse it."""

from contextlib import nullcontext

from heco.errors import InputError
from heco.execution.in_process import InProcess
from heco.execution.ray.connection import chosen_address
from heco.execution.ray.pool import on_ray
from heco.store import Store
from heco.study import Study
from heco.workflow.analysis import analyze, check, preload
from heco.workflow.backlog import Backlog
from heco.workflow.cautions import doubts
from heco.workflow.collector import Session
from heco.workflow.results import Results
from heco.workflow.voice import Voice

ALIKE = ("numpy", "numba")  # a node must have our versions of these


def launch(study: Study, voice: Voice) -> tuple[Results, int]:
    """The results, and how many runs failed."""
    config = study.config
    check(study)
    for note in study.notes:
        voice.say(note)
    for caution in study.cautions:
        voice.warn(caution)
    store = Store(config.store)
    backlog = Backlog(study, store)
    if config.in_process or chosen_address(config.address) == "local":
        backlog.check()  # a cluster's workers may have what its driver lacks
    if config.dry_run:
        print(backlog.forecast())
        return Results(study, store=store), 0
    voice.say(f"{backlog}. Store: {store}")

    failures = _run(study, backlog, store, voice)
    for caution in doubts(study, store):
        voice.warn(caution)
    try:
        return analyze(study, store), failures
    except InputError as error:
        if not failures:
            raise
        voice.say(f"No report: {error}")
        return Results(study, store=store), failures


def _run(study: Study, backlog: Backlog, store: Store, voice: Voice) -> int:
    config = study.config
    if not backlog.missing:
        with store.launch(backlog.planned()):  # the store notes which versions were launched last
            store.tidy()
        return 0
    if config.in_process and config.time_limit:
        voice.warn("time_limit is not enforced with in_process=true.")
    # The writer tests the store before Ray starts.
    with (
        store.writer() as writer,
        store.launch(backlog.planned()) as record,
        nullcontext(InProcess()) if config.in_process else on_ray(config.address, config.cpus, ALIKE) as workers,
    ):
        preload(study)  # while Ray starts
        workers.wait_until_ready()
        return Session(backlog, writer, record, voice).run(workers, config.time_limit)
