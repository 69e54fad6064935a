"""What runs printed, and the tracebacks of those that failed.

A log is shown only with the attempt that wrote it, so a later attempt replaces it without having to write anything.
"""

from collections.abc import Iterable, Iterator, Mapping

from heco.store.attempts import Attempt, attempt
from heco.store.folder import Folder
from heco.store.records import Record, RecordFiles, moment, text

LOG = {"id": text, "finished": moment, "output": text, "traceback": text}

LAUNCH_BYTES = 64 * 2**20  # for the runs that finish, and as much again for those that fail
TEXT_CHARACTERS = 2**17  # well above what a worker sends
TRACEBACK_END = 1000  # characters, kept however much has been logged
NOT_KEPT = "[heco: not kept, since this launch had filled its room for logs]\n"


class LogFiles(RecordFiles):
    def __init__(self, folder: Folder) -> None:
        super().__init__(folder, "logs", LOG, ".json.gz")

    def merge(self, names: list[str], standing: Mapping[str, int]) -> None:
        """`standing` says when each run's stored attempt ended. A later log may still be waiting for its run."""
        self.replace(
            names, _once_each(log for log in self.read(names) if attempt(log)[1] >= standing.get(log["id"], 0))
        )


class Allowance:
    """The room that one launch has for logs. Runs that finish cannot use up that of the failures."""

    def __init__(self) -> None:
        self._left = {False: LAUNCH_BYTES, True: LAUNCH_BYTES}

    def fit(self, output: str, traceback: str) -> tuple[str, str]:
        output, traceback, failed = text(output[-TEXT_CHARACTERS:]), text(traceback[-TEXT_CHARACTERS:]), bool(traceback)
        size = len(output.encode()) + len(traceback.encode())
        if size <= self._left[failed]:
            self._left[failed] -= size
            return output, traceback
        cut = NOT_KEPT if len(traceback) > TRACEBACK_END else ""
        return output and NOT_KEPT, cut + traceback[-TRACEBACK_END:]


def _once_each(logs: Iterable[Record]) -> Iterator[Record]:
    seen: set[Attempt] = set()
    for log in logs:
        if attempt(log) not in seen:
            seen.add(attempt(log))
            yield log
