"""Running in the caller's own process, where debuggers and profilers see everything."""

import platform
import time
from collections.abc import Iterator, Sequence
from typing import Any

from heco.execution.failure import Failure
from heco.execution.output import Transcript
from heco.execution.workers import Ended, Event, Job, Running, Status, Workers


class InProcess(Workers):
    """One item after the other. Nothing limits the time.

    If the job stops early, its first exception is reported and then comes through.
    """

    def run(self, job: Job, items: Sequence[Any]) -> Iterator[Event]:
        node = platform.node()
        for position, item in enumerate(items):
            yield Status([(node, 1)], {position: Running(node, 0)})
            output = Transcript()
            began = time.monotonic()
            try:
                if job.prepare:
                    job.prepare(item)
                started = time.monotonic()
                with output.recording():
                    result = job.function(item)
            except (Exception, SystemExit) as error:
                yield Ended(position, Failure.of(error), str(output))
                if not job.stops_early:
                    continue
                if isinstance(error, SystemExit):  # or the program would end as if all were well
                    raise RuntimeError(f"the code called exit({error.code!r})") from error
                raise
            yield Ended(position, result, str(output), started - began, time.monotonic() - started)
