"""When each version of an algorithm or a problem was last launched. Runs cannot say: going back to one adds none."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta
from operator import itemgetter
from typing import Any

from heco.store.folder import Folder
from heco.store.records import Record, RecordFiles, moment, text, whole

ALGORITHM = {"label": text, "revision": text}
PROBLEM = {"suite": text, "problem": text, "dimension": whole, "problem_digest": text}
LAUNCHED = ALGORITHM | PROBLEM | {"started": moment}

KEPT = 20_000


class VersionFiles(RecordFiles):
    def __init__(self, folder: Folder) -> None:
        super().__init__(folder, "versions", LAUNCHED)

    def last_launched(self) -> list[Record]:
        return _latest(self.scan())

    def note(self, cells: Iterable[Mapping[str, Any]]) -> None:
        """These are launched now, which is after every launch noted so far, whatever this machine's clock says."""
        times = [datetime.fromisoformat(last["started"]) for last in self.last_launched()[-1:]]
        started = moment(max([datetime.now(UTC), *(time + timedelta(microseconds=1) for time in times)]))
        self.update({key: cell[key] for key in ALGORITHM | PROBLEM} | {"started": started} for cell in cells)

    def update(self, records: Iterable[Record]) -> None:
        names = list(self.sizes())
        self.replace(names, _latest([*self.read(names), *records])[-KEPT:])


def _latest(records: Iterable[Record]) -> list[Record]:
    """Those that are the last of their algorithm's version or of their problem's, oldest first."""
    by_age = sorted(records, key=itemgetter("started"))
    rows: set[int] = set()
    for version in (itemgetter(*ALGORITHM), itemgetter(*PROBLEM)):
        rows.update({version(record): row for row, record in enumerate(by_age)}.values())
    return [by_age[row] for row in sorted(rows)]
