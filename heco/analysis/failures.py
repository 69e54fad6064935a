"""What a table says of runs that failed. The survivors alone may flatter an algorithm."""

from collections.abc import Collection

import pandas as pd

from heco.analysis.identity import BLOCK, CELL, versioned
from heco.support.phrases import counted, listing


def failure_notes(failures: pd.DataFrame, ranked: Collection[str]) -> list[str]:
    """`failures` has a row for each failed run of this table, and `ranked` the algorithms with finished ones."""
    notes = []
    for label, own in failures.groupby("algorithm"):
        runs = counted(len(own), "run")
        if label in ranked:
            blocks = own[BLOCK].drop_duplicates().sort_values(BLOCK).itertuples(index=False)
            places = listing((f"{problem} at {dimension}D" for problem, dimension in blocks), 4)
            notes.append(f"{runs} of {label} failed, on {places}. Its statistics cover only the runs that finished.")
        else:
            notes.append(f"Left out: {label}, whose {runs} {'all ' * (len(own) > 1)}failed. `heco logs` shows why.")
    return notes


def still_failing(failures: pd.DataFrame, done: pd.DataFrame, launches: pd.DataFrame) -> pd.DataFrame:
    """The failures of the versions in `done` and of those launched last. A store keeps those of mended code too."""
    shown, launched = (
        failures["algorithm"].map(dict(zip(rows["algorithm"], rows["revision"], strict=True)))
        for rows in (done, launches.sort_values("started"))
    )
    is_shown = (failures["revision"] == "") | (failures["revision"] == shown)  # release 0.1 kept no revision
    is_last = (failures["revision"] == launched) | (launched.isna() & shown.isna())
    named = failures.assign(algorithm=failures["algorithm"].where(is_shown | shown.isna(), versioned(failures)))
    run = [*CELL, "run"]
    named = named[is_shown | is_last].drop_duplicates(run)
    return named[~pd.MultiIndex.from_frame(named[run]).isin(pd.MultiIndex.from_frame(done[run]))]
