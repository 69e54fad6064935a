"""Choosing runs by what a user sees of them."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from heco.errors import InputError, unknown

KEYS = ("algorithm", "label", "version", "suite", "instance", "problem", "dimension", "run")


def short_version(revision: str) -> str:
    return revision[:8]


class Selection:
    """Each key is given one value or several. A run is chosen if it has one of the values of every key."""

    def __init__(self, **wanted: Any) -> None:
        for key in wanted.keys() - KEYS:
            raise unknown("way to choose runs", key, KEYS)
        given = {key: wanted[key] for key in KEYS if wanted.get(key) is not None}
        self.wanted: Mapping[str, list[Any]] = {
            key: list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
            for key, value in given.items()
        }

    def __str__(self) -> str:
        return ", ".join(f"{key} {' or '.join(map(str, values))}" for key, values in self.wanted.items())

    def mask(self, runs: pd.DataFrame) -> "pd.Series[bool]":
        chosen = pd.Series(True, runs.index)
        for key, values in self.wanted.items():
            chosen &= _has(runs, key, values)
        return chosen

    def check(self, runs: pd.DataFrame) -> None:
        """Refuse a value that no run has: it is mistyped."""
        for key, values in self.wanted.items():
            for value in values:
                if not _has(runs, key, [value]).any():
                    raise _absent(runs, key, value)


def _has(runs: pd.DataFrame, key: str, values: list[Any]) -> "pd.Series[bool]":
    if key in ("dimension", "run"):
        return runs[key].isin(values)
    names = {str(value) for value in values} - {""}
    if key == "algorithm":  # its name stands for all its settings, and a label for one
        return runs[key].isin(names) | _has(runs, "label", values)
    if key == "label" and any("@" in name for name in names):  # as a report names an earlier version
        return runs[key].isin(names) | (runs[key] + "@" + runs["revision"].map(short_version)).isin(names)
    if key != "version":
        return runs[key].isin(names)
    # Not any prefix: "1", the revision of a built-in algorithm, is also how some hashes begin.
    return runs["revision"].isin([full for full in runs["revision"].unique() if names & {full, short_version(full)}])


def _absent(runs: pd.DataFrame, key: str, value: object) -> InputError:
    if key in ("dimension", "run"):
        return InputError(f"the store has no {key} {value}")
    if key == "version":
        return unknown(key, value, map(short_version, runs["revision"].unique()))
    return unknown(key, value, {*runs[key].unique(), *(runs["label"].unique() if key == "algorithm" else ())})
