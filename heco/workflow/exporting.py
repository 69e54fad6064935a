"""Stored runs as a folder of files in another program's format."""

import json
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from heco import __version__
from heco.analysis.convergence import TRACE, traced
from heco.analysis.identity import CELL, algorithms_told_apart, mixed_conditions, problem_versions, told_apart
from heco.analysis.scores import U_SCORE, departures
from heco.analysis.u_score import has_counts, measures, sample_counts
from heco.errors import InputError
from heco.exchange import EXPORT_COLUMNS, ioh
from heco.exchange.writing import ENTRY_PATTERN, entry_file, entry_name, write_folder
from heco.problems import SUITES
from heco.problems.names import letters_and_number
from heco.report.anonymity import without_folders
from heco.support.checkpoints import PROTOCOL_SAMPLES, evenly, initial
from heco.support.phrases import counted, either, listing, unique
from heco.support.text import printable

COLUMNS = [*EXPORT_COLUMNS, "params", "evaluations", "g", "h", *TRACE]
README = f"""Results for the CEC 2026 competition on constrained single-objective problems, made with heco {__version__}

File j is for problem j of CEC 2017. Its first row is the initial population, and each further row is one of the
{PROTOCOL_SAMPLES} sampling points. The first column has the evaluations spent. Then come two columns for each run:
  Min_EV: the least objective f of a feasible point so far; NaN while there is none, and 0 where |f| < 1e-8
  LCV: the least violation so far, summed over the constraints and not normalised
"""
_LONGEST_NAME = 100  # bytes

Files = dict[Path, Callable[[], bytes]]  # made one at a time, since all of them can take gigabytes


def export_cec2026(runs: pd.DataFrame, folder: Path, timings: pd.DataFrame) -> list[str]:
    """Write an entrant's files for each algorithm, and a Readme with its `timings`. Returns what there is to say."""
    runs = algorithms_told_apart(runs)
    runs, left_out = _sampled(runs.assign(version=problem_versions(runs)))
    conditions = [*mixed_conditions(runs), "dimension", "version"]
    runs = _placed(runs, conditions, _file_names(runs["algorithm"], "[]"))
    files: Files = {}
    for (place, stem, problem), group in _groups(runs, "place", "stem", "problem"):
        _, number = letters_and_number(problem)
        files[Path(place, entry_name(stem, number or 0))] = partial(_entry_file, group)

    readmes: dict[str, str] = {}
    faults = []
    for (place, stem), entry in _groups(runs, "place", "stem"):
        timing = _timing_of(entry, timings)
        readmes[place] = readmes.get(place, README) + _about(entry, timing)
        lacks = list(departures(U_SCORE, entry))
        if timing is None:
            lacks.append("no timings, which `heco complexity` with the arguments of its launch measures")
        elif timing["problems"] < U_SCORE.problems or timing["evaluations"] != SUITES[U_SCORE.suite].timed_evaluations:
            lacks.append("timings on fewer problems or evaluations than the organisers ask for")
        if lacks:
            faults.append(f"{Path(place, stem)} is not yet a valid entry: {'; '.join(lacks)}.")
    for place, text in readmes.items():
        files[Path(place, "Readme.txt")] = text.encode
    return [*_write(runs, files, folder, ENTRY_PATTERN), *left_out, *faults]


def export_ioh(runs: pd.DataFrame, folder: Path) -> list[str]:
    """Write a folder for each algorithm. Returns what there is to say about them."""
    runs = told_apart(traced(runs))
    if runs.empty:
        raise InputError("none of these runs has a trace")
    runs = ioh.with_references(runs)
    # Errors on different instances can be pooled, as IOHprofiler's tools do. Objectives cannot.
    has_no_optimum = runs["optimum"].isna()
    pooled = runs.assign(instance=runs["instance"].where(has_no_optimum, ""))
    conditions = ["suite", *mixed_conditions(pooled)]
    runs = _placed(runs, conditions, _file_names(runs["algorithm"]))
    hint = "raw_y is inf until a run is feasible, so give iohinspector the range of targets: f_min and f_max."
    return [*_write(runs, _ioh_files(runs), folder, ioh.PATTERN), hint]


def _write(runs: pd.DataFrame, files: Files, folder: Path, pattern: str) -> list[str]:
    others = write_folder(folder, files, pattern)
    run_count = counted(len(runs), "run")
    file_count = counted(len(files), "file")
    said = [f"Wrote {run_count} to {file_count} in {folder}"]
    places = [repr(place) for place in sorted(set(runs["place"]))]
    if len(places) > 1:
        said.append(f"Runs made under different conditions have a folder each: {listing(places)}.")
    if others:
        other_count = counted(len(others), "file")
        said.append(f"The folder also holds {other_count} of another export, such as {others[0]}.")
    return said


def _placed(runs: pd.DataFrame, apart: list[str], stems: dict[str, str]) -> pd.DataFrame:
    """With the `stem` of its files' names, and the `conditions`, of those kept `apart`, that name its `place`."""
    differing = []
    for column in unique(apart):
        words = _in_words(runs, column)
        if words.nunique() > 1:
            differing.append(words)
    runs = runs.assign(conditions="", place="", stem=runs["algorithm"].map(stems))
    if differing:
        runs["conditions"] = [", ".join(phrases) for phrases in zip(*differing, strict=True)]
        runs["place"] = runs["conditions"].map(_file_names(runs["conditions"]))
    return runs.sort_values([*CELL, "instance", "seed", "run"])


def _in_words(runs: pd.DataFrame, column: str) -> pd.Series:
    values = runs[column].astype(str)
    if column == "suite":
        return values
    if column == "dimension":
        return values + "D"
    if column == "budget":
        return (values + " evaluations").mask(runs["budget"] == runs["standard_budget"], "full budget")
    return f"{column} " + values


def _groups(runs: pd.DataFrame, *columns: str) -> Iterator[tuple[tuple, pd.DataFrame]]:
    return iter(runs.groupby(list(columns)))


def _file_names(names: Iterable[str], allowed: str = "") -> dict[str, str]:
    """Names that are harmless on any system, and differ even where case does not count."""
    unsafe = re.compile(rf"[^\w ()=,+@.{re.escape(allowed)}-]|(?<!\d)\.|\.(?!\d)|^\W")
    stems: dict[str, str] = {}
    taken: set[str] = set()
    for name in sorted(set(names)):
        safe = unsafe.sub("_", unicodedata.normalize("NFC", name))
        short = safe.encode()[:_LONGEST_NAME].decode(errors="ignore")
        first_choice = short.rstrip(". ") or "_"
        stem = first_choice
        copy = 1
        while stem.casefold() in taken:
            copy += 1
            stem = f"{first_choice}_{copy}"
        taken.add(stem.casefold())
        stems[name] = stem
    return stems


def _sampled(runs: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The runs that the protocol can be written from, and a note on the others."""
    counts = {}
    for budget in runs["budget"].unique().tolist():
        counts[budget] = np.array(evenly(budget, PROTOCOL_SAMPLES))
    on_suite = traced(runs[runs["suite"] == U_SCORE.suite])
    is_sampled = []
    for evaluations, budget in zip(on_suite["trace_evaluations"], on_suite["budget"], strict=True):
        is_sampled.append(has_counts(evaluations, counts[budget]))
    kept = on_suite[np.array(is_sampled, bool)]
    needs = f"runs on {U_SCORE.suite} with samples={PROTOCOL_SAMPLES}"
    if kept.empty:
        raise InputError(f"the format cec2026 needs {needs}, and there are none; `+sweep=cec2026` makes them")
    others = runs["algorithm"].drop(kept.index)
    if others.empty:
        return kept, []
    run_count = counted(len(others), "run")
    algorithms = listing(sorted(set(others)))
    return kept, [f"Left out: {run_count} of {algorithms}; the format needs {needs}."]


def _timing_of(entry: pd.DataFrame, timings: pd.DataFrame) -> pd.Series | None:
    """Of this very version and dimension."""
    found = timings.merge(entry[["label", "revision", "suite", "dimension"]].drop_duplicates())
    return found.iloc[0] if len(found) else None


def _about(entry: pd.DataFrame, timing: pd.Series | None) -> str:
    """One algorithm's part of the Readme."""
    first = entry.iloc[0]
    settings = unique(entry["params"])
    parameters = [f"{name}={value}" for name, value in json.loads(settings[0]).items()]
    problem_count = entry["problem"].nunique()
    run_counts = either(entry.groupby("problem").size())
    parameters_term = "Parameters" if len(settings) == 1 else f"Parameters on {first['problem']}"
    facts = {
        "Files": entry_name(first["stem"], 1).replace("_F1.", "_F<j>."),
        "Version": first["revision"],
        "Problems": f"{problem_count} at {first['dimension']}D, instance {first['instance']}",
        "Runs": f"{run_counts} of {first['budget']:,} evaluations on each",
        parameters_term: ", ".join(parameters) or "none",
    }
    if timing is None:
        facts["Complexity"] = "T1 and T2 have not been measured"
    else:
        facts["Complexity"] = f"means over {timing['problems']} problems, for {timing['evaluations']:,} evaluations"
        facts["T1"] = f"{timing['T1']:.4g} s"
        facts["T2"] = f"{timing['T2']:.4g} s"
        overhead = (timing["T2"] - timing["T1"]) / timing["T1"]
        facts["(T2 - T1)/T1"] = f"{overhead:.4g}"
        facts["Language"] = timing["language"]
        facts["Machine"] = f"{timing['machine']}; one core"
    lines = [first["algorithm"]]
    for term, text in facts.items():
        lines.append(f"  {term}: {text}")
    shown = [without_folders(printable(line)) for line in lines]
    return "\n" + "\n".join(shown) + "\n"


def _entry_file(runs: pd.DataFrame) -> bytes:
    first = runs.iloc[0]
    population = json.loads(first["params"]).get("population")
    start = initial(int(first["budget"]), PROTOCOL_SAMPLES, population)
    counts = np.append(start, sample_counts(runs, PROTOCOL_SAMPLES))
    objective, mean_violation = measures(runs, counts)
    constraints = len(first["g"]) + len(first["h"])
    return entry_file(counts, objective, mean_violation * max(1, constraints))


def _ioh_files(runs: pd.DataFrame) -> Files:
    numbers = {}
    for suite, problems in runs.groupby("suite")["problem"]:
        numbers[suite] = _numbers(problems.unique())
    files: Files = {}
    for (place, stem, problem), group in _groups(runs, "place", "stem", "problem"):
        first = group.iloc[0]
        name = first["algorithm"]
        if place:  # readers pool all runs of one name in a tree of folders
            name += f" [{first['conditions']}]"
        folder = Path(place, f"runs_{stem}")
        number = numbers[first["suite"]][problem]
        files[folder / ioh.index_name(number)] = partial(ioh.index, group, name, number)
        for (dimension,), part in _groups(group, "dimension"):
            files[folder / ioh.data_name(number, dimension)] = partial(ioh.data, part)
    return files


def _numbers(problems: Iterable[str]) -> dict[str, int]:
    """The 12 of C12, if all problems have such a number of their own; else their places in the alphabet."""
    names = sorted(problems)
    numbers = {}
    for name in names:
        if match := re.fullmatch(r"[A-Za-z_]*([0-9]{1,4})", name):
            numbers[name] = int(match[1])
    if len(set(numbers.values())) == len(names):
        return numbers
    return {name: place for place, name in enumerate(names, 1)}
