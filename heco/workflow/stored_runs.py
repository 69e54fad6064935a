"""A store's runs in the form that an analysis takes, and small enough for a million of them."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from heco.exchange import EXPORT_COLUMNS
from heco.store import Store

BY_LABEL = {"algorithm": "name", "label": "algorithm"}
_REPEATED = ("algorithm", "params", "suite", "instance", "problem_digest")  # few texts, which many runs can share


def read_runs(store: Store, ids: Iterable[str] | None, columns: Sequence[str]) -> pd.DataFrame:
    """With the columns of a compare file, and these."""
    pa.default_memory_pool().release_unused()  # what a launch has freed, before its peak
    portions = store.portions(ids, ["id", "algorithm", *EXPORT_COLUMNS, "params", *columns])
    frames = (pd.DataFrame({name: _lean(name, runs[name]) for name in runs.column_names}) for runs in portions)
    return pd.concat(frames, ignore_index=True).rename(columns=BY_LABEL).assign(summary=False)


def _lean(name: str, column: pa.ChunkedArray) -> pd.Series:
    if name in ("g", "h"):  # an array for each run would be many times the size of its numbers
        return column.to_pandas(types_mapper=pd.ArrowDtype)
    if name in _REPEATED:
        coded = column.combine_chunks().dictionary_encode(null_encoding="encode")
        return pd.Series(np.array(coded.dictionary.to_pylist(), object)[coded.indices], dtype=object)
    if name == "finished":
        return column.cast(pa.timestamp("us")).cast(pa.string()).to_pandas() + "+00:00"
    return (column.cast(pa.string()) if name == "seed" else column).to_pandas()
