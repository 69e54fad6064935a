"""Every kind of file in one store, and the questions that need more than one kind."""

import os
from collections.abc import Container, Iterable
from typing import Literal

import pandas as pd

from heco.store.attempts import WHICH_RUN, attempt, attempts
from heco.store.failures import FailureFiles, latest
from heco.store.folder import Folder
from heco.store.launches import LaunchFiles
from heco.store.logs import LogFiles
from heco.store.readers import Glance, Reader
from heco.store.records import Record
from heco.store.removals import RemovalFiles
from heco.store.runfiles import RunFiles
from heco.store.schema import SCHEMA
from heco.store.versions import VersionFiles

Access = Literal["write", "read", "glance"]


class Files:
    def __init__(self, location: str | os.PathLike[str], access: Access) -> None:
        self.folder = folder = Folder(location, read_only=access != "write")
        self.reader = Glance(folder) if access == "glance" else Reader(folder)
        self.removals = RemovalFiles(folder)
        self.runs = RunFiles(folder, self.reader, self.removals)
        self.failures = FailureFiles(folder)
        self.logs = LogFiles(folder)
        self.versions = VersionFiles(folder)
        self.launches = LaunchFiles(folder)

    def ids(self) -> set[str]:
        return {run for _, runs in self.runs.scan(["id"]) for run in runs["id"].to_pylist()}

    def standing_failures(self, done: Container[str] | None = None) -> list[Record]:
        """The last failure of each run that has no result."""
        self.runs.sizes()  # refuses a newer format
        if not (failures := latest(self.failures.scan(), removed=self.removals.hidden())):
            return []
        done = self.ids() if done is None else done
        return [failure for failure in failures if failure["id"] not in done]

    def standing(self) -> dict[str, int]:
        """When the attempt ended that stands for each run, be it a result or a failure."""
        done = dict(attempts(self.runs.table(["id", "finished"])))
        return done | dict(map(attempt, self.standing_failures(done)))

    def outcomes(self) -> pd.DataFrame:
        """A row for each result and standing failure: which run, when it `ended`, if it `failed`, and the `cause`."""
        runs = self.runs.table([*WHICH_RUN, "finished"])
        ended = runs["finished"].cast("int64").fill_null(0).to_numpy()
        done = runs.drop_columns("finished").to_pandas().assign(ended=ended, cause="", failed=False)
        failures = self.standing_failures()
        return pd.concat([done, failed_outcomes(failures)], ignore_index=True) if failures else done


def failed_outcomes(failures: Iterable[Record]) -> pd.DataFrame:
    rows = [failure | {"ended": attempt(failure)[1], "failed": True} for failure in failures]
    types = SCHEMA.empty_table().select(list(WHICH_RUN)).to_pandas().dtypes.to_dict() | {"failed": bool}
    return pd.DataFrame(rows, columns=[*WHICH_RUN, "ended", "cause", "failed"]).astype(types)
