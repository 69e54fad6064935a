"""An attempt at a run is known by the run's id and by when it ended. A log and a removal each belong to one."""

from datetime import UTC, datetime, timedelta

import pyarrow as pa

from heco.store.records import Record, text, text_or_empty, whole

Attempt = tuple[str, int]  # the id, and `finished` in microseconds

WHICH_RUN = {
    "id": text,
    "algorithm": text,
    "label": text,
    "suite": text,
    "instance": text,
    "problem": text,
    "dimension": whole,
    "run": whole,
    "revision": text_or_empty,  # release 0.1 did not keep it with a failure
}

_EPOCH, _MICROSECOND = datetime.fromtimestamp(0, UTC), timedelta(microseconds=1)


def attempt(record: Record) -> Attempt:
    return record["id"], (datetime.fromisoformat(record["finished"]) - _EPOCH) // _MICROSECOND


def attempts(runs: pa.Table) -> list[Attempt]:
    return list(zip(runs["id"].to_pylist(), runs["finished"].cast(pa.int64()).fill_null(0).to_pylist(), strict=True))
