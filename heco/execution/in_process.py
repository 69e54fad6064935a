"""Running in the caller's own process, where debuggers and profilers see everything."""

import platform
import time
from collections.abc import Iterator, Sequence
from typing import Any

from heco.execution.failure import Failure
from heco.execution.output import Transcript
from heco.execution.workers import Census, Ended, Event, Job, Running, Workers


class InProcess(Workers):
    """One item after the other. The first exception is reported, and then comes through. Nothing limits the time."""

    def run(self, job: Job, items: Sequence[Any]) -> Iterator[Event]:
        node = platform.node()
        for place, item in enumerate(items):
            yield Census([(node, 1)], {place: Running(node, 0)})
            output, began = Transcript(), time.monotonic()
            try:
                if job.prepare:
                    job.prepare(item)
                preparing = time.monotonic() - began
                with output.recording():
                    result = job.function(item)
            except (Exception, SystemExit) as error:
                yield Ended(place, Failure.of(error), str(output))
                if isinstance(error, SystemExit):  # or the program would end as if all were well
                    raise RuntimeError(f"the code called exit({error.code!r})") from error
                raise
            yield Ended(place, result, str(output), preparing)
