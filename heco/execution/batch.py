"""One task in a Ray worker: announced, recorded, and held to its time limit."""

import faulthandler
import pickle
import platform
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from pathlib import Path

import ray

from heco.execution.board import Board, Notice
from heco.execution.failure import Failure
from heco.execution.output import Recorder
from heco.execution.workers import Ended, Job


def attempt(job: Job, item: bytes, board: str, place: int) -> Ended:
    recorder, began, preparing = _recorder(), time.monotonic(), 0.0
    result: bytes | Failure
    try:
        with recorder.recording():
            argument = pickle.loads(item)
            if job.prepare:
                job.prepare(argument)
        preparing = time.monotonic() - began
        recorder.take()  # the task prints the same again when it imports
        node = ray.get_runtime_context().get_node_id()
        Board(board).post(Notice(place, time.time(), platform.node(), node, str(recorder.path)))
        with recorder.recording(), _deadline(job.time_limit) if job.time_limit else nullcontext():
            result = pickle.dumps(job.function(argument), pickle.HIGHEST_PROTOCOL)
    except BaseException as error:  # sys.exit() in a user's function is a failure like any other
        result = Failure.of(error)
    return Ended(place, result, recorder.take(), preparing)


@contextmanager
def _deadline(seconds: float) -> Iterator[None]:
    """End this process if the block takes too long, which is all that stops compiled code."""
    faulthandler.dump_traceback_later(min(seconds, 1e9), file=2, exit=True)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()


@cache
def _recorder() -> Recorder:
    context = ray.get_runtime_context()
    folder = Path(context.get_temp_dir(), context.get_session_name(), "heco")  # Ray's own, which goes when Ray's does
    folder.mkdir(parents=True, exist_ok=True)
    return Recorder(folder / f"{context.get_worker_id()}.out")
