"""Records of failed runs, kept apart from the results, which they never stand in for."""

from collections.abc import Container, Iterable

from heco.store.attempts import WHICH_RUN, Attempt, attempt
from heco.store.folder import Folder
from heco.store.records import Record, RecordFiles, moment, text

FAILURE = WHICH_RUN | {"cause": text, "finished": moment}


class FailureFiles(RecordFiles):
    def __init__(self, folder: Folder) -> None:
        super().__init__(folder, "failures", FAILURE)

    def merge(self, names: list[str], done: Container[str] = (), removed: Container[Attempt] = ()) -> None:
        """Removed failures are kept, hidden, so that their removal can be undone."""
        records = [record for record in self.read(names) if record["id"] not in done]
        hidden = [record for record in records if attempt(record) in removed]
        self.replace(names, latest(records, done, removed) + latest(hidden))


def latest(failures: Iterable[Record], done: Container[str] = (), removed: Container[Attempt] = ()) -> list[Record]:
    """The last failure of each run that is not `done`."""
    standing = (record for record in failures if record["id"] not in done and attempt(record) not in removed)
    return list({record["id"]: record for record in sorted(standing, key=lambda r: r["finished"])}.values())
