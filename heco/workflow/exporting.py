"""Stored runs as a folder of files in another program's format."""

import json
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from heco.analysis.convergence import TRACE, traced
from heco.analysis.identity import CELL, mixed_conditions, told_apart
from heco.analysis.scores import U_SCORE, departures
from heco.analysis.u_score import has_counts, measures, sample_counts
from heco.errors import InputError
from heco.exchange import EXPORT_COLUMNS, ioh, submission
from heco.exchange.writing import write_folder
from heco.support.checkpoints import PROTOCOL_SAMPLES, evenly, initial
from heco.support.phrases import counted, listing

COLUMNS = [*EXPORT_COLUMNS, "params", "evaluations", "g", "h", *TRACE]
_LONGEST_NAME = 100  # bytes

Files = dict[Path, Callable[[], bytes]]  # made one at a time, since all of them can take gigabytes


def export_cec2026(runs: pd.DataFrame, folder: Path) -> list[str]:
    """Write an entrant's files for each algorithm. Returns what there is to say about them."""
    runs, left_out = _sampled(told_apart(runs))
    runs = runs.assign(version=runs["problem"].str[3:], problem=runs["problem"].str[:3])  # of C12@1a2b3c4d
    runs = _placed(runs, [*mixed_conditions(runs), "dimension", "version"], stems=_file_names(runs["algorithm"], "[]"))
    files: Files = {
        Path(place, submission.file_name(stem, int(problem[1:]))): partial(_submission, own)
        for (place, stem, problem), own in _each(runs, "place", "stem", "problem")
    }
    return [*_written(runs, files, folder, submission.PATTERN), *left_out, *_unlike_the_protocol(runs)]


def export_ioh(runs: pd.DataFrame, folder: Path) -> list[str]:
    """Write a folder for each algorithm. Returns what there is to say about them."""
    runs = told_apart(traced(runs))
    if runs.empty:
        raise InputError("none of these runs has a trace")
    runs = ioh.with_references(runs)
    # Errors on different instances can be pooled, as IOHprofiler's tools do. Objectives cannot.
    pooled = runs.assign(instance=runs["instance"].where(runs["optimum"].isna(), ""))
    runs = _placed(runs, ["suite", *mixed_conditions(pooled)], stems=_file_names(runs["algorithm"]))
    hint = "raw_y is inf until a run is feasible, so give iohinspector the range of targets: f_min and f_max."
    return [*_written(runs, dict(_ioh_files(runs)), folder, ioh.PATTERN), hint]


def _written(runs: pd.DataFrame, files: Files, folder: Path, pattern: str) -> Iterator[str]:
    others = write_folder(folder, files, pattern)
    yield f"Wrote {counted(len(runs), 'run')} to {counted(len(files), 'file')} in {folder}"
    if len(places := sorted(set(runs["place"]))) > 1:
        yield f"Runs made under different conditions have a folder each: {listing(map(repr, places))}."
    if others:
        yield f"The folder also holds {counted(len(others), 'file')} of another export, such as {others[0]}."


def _placed(runs: pd.DataFrame, apart: list[str], stems: dict[str, str]) -> pd.DataFrame:
    """With the `stem` of its files' names, and the `conditions`, of those kept `apart`, that name its `place`."""
    differing = [_in_words(runs, column) for column in dict.fromkeys(apart)]
    differing = [words for words in differing if words.nunique() > 1]
    conditions = pd.Series([", ".join(words) for words in zip(*differing, strict=True)] or "", runs.index)
    places = conditions.map(_file_names(conditions)) if differing else conditions
    runs = runs.assign(conditions=conditions, place=places, stem=runs["algorithm"].map(stems))
    return runs.sort_values([*CELL, "instance", "seed", "run"])


def _in_words(runs: pd.DataFrame, column: str) -> pd.Series:
    values = runs[column].astype(str)
    if column == "budget":
        return (values + " evaluations").mask(runs["budget"] == runs["standard_budget"], "full budget")
    return values if column == "suite" else values + "D" if column == "dimension" else f"{column} " + values


def _each(runs: pd.DataFrame, *columns: str) -> Iterator[tuple[tuple, pd.DataFrame]]:
    return iter(runs.groupby(list(columns)))


def _file_names(names: Iterable[str], allowed: str = "") -> dict[str, str]:
    """Names that are harmless on any system, and differ even where case does not count."""
    unsafe = re.compile(rf"[^\w ()=,+@.{re.escape(allowed)}-]|(?<!\d)\.|\.(?!\d)|^\W")
    stems: dict[str, str] = {}
    taken: set[str] = set()
    for name in sorted(set(names)):
        safe = unsafe.sub("_", unicodedata.normalize("NFC", name)).encode()[:_LONGEST_NAME]
        stem = first = safe.decode(errors="ignore").rstrip(". ") or "_"
        copy = 1
        while stem.casefold() in taken:
            copy += 1
            stem = f"{first}_{copy}"
        taken.add(stem.casefold())
        stems[name] = stem
    return stems


def _sampled(runs: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The runs that the protocol can be written from, and a note on the others."""
    counts = {budget: np.array(evenly(budget, PROTOCOL_SAMPLES)) for budget in runs["budget"].unique().tolist()}
    ours = traced(runs[runs["suite"] == U_SCORE.suite])
    is_sampled = map(has_counts, ours["trace_evaluations"], map(counts.__getitem__, ours["budget"]))
    kept = ours[np.fromiter(is_sampled, bool)]
    needs = f"runs on {U_SCORE.suite} with samples={PROTOCOL_SAMPLES}"
    if kept.empty:
        raise InputError(f"the format cec2026 needs {needs}, and there are none; `+sweep=cec2026` makes them")
    others = runs["algorithm"].drop(kept.index)
    note = f"Left out: {counted(len(others), 'run')} of {listing(sorted(set(others)))}; the format needs {needs}."
    return kept, [note] * (len(others) > 0)


def _submission(runs: pd.DataFrame) -> bytes:
    first = runs.iloc[0]
    start = initial(int(first["budget"]), PROTOCOL_SAMPLES, json.loads(first["params"]).get("population"))
    counts = np.append(start, sample_counts(runs, PROTOCOL_SAMPLES))
    objective, mean_violation = measures(runs, counts)
    return submission.submission(counts, objective, mean_violation * max(1, len(first["g"]) + len(first["h"])))


def _unlike_the_protocol(runs: pd.DataFrame) -> Iterator[str]:
    for (place, stem), own in _each(runs, "place", "stem"):
        if found := list(departures(U_SCORE, own)):
            yield f"{Path(place, stem)} is not yet a valid entry: {'; '.join(found)}."


def _ioh_files(runs: pd.DataFrame) -> Iterator[tuple[Path, Callable[[], bytes]]]:
    """Readers pool all runs of one name in a tree of folders, so the conditions are in the name too."""
    numbers = {suite: _numbers(own.unique()) for suite, own in runs.groupby("suite")["problem"]}
    for (place, stem, problem), own in _each(runs, "place", "stem", "problem"):
        first = own.iloc[0]
        name = f"{first['algorithm']} [{first['conditions']}]" if place else first["algorithm"]
        folder, number = Path(place, f"runs_{stem}"), numbers[first["suite"]][problem]
        yield folder / ioh.index_name(number), partial(ioh.index, own, name, number)
        for (dimension,), part in _each(own, "dimension"):
            yield folder / ioh.data_name(number, dimension), partial(ioh.data, part)


def _numbers(problems: Iterable[str]) -> dict[str, int]:
    """The 12 of C12, if all problems have such a number of their own; else their places in the alphabet."""
    found = {name: re.fullmatch(r"[A-Za-z_]*([0-9]{1,4})", name) for name in sorted(problems)}
    numbers = {name: int(match[1]) for name, match in found.items() if match}
    return numbers if len(set(numbers.values())) == len(found) else {name: n for n, name in enumerate(found, 1)}
