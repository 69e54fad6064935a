"""What entrants submit: the matrices of CEC 2020, and the samples of CEC 2024 to 2026. A file's name says which."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from heco.errors import InputError
from heco.exchange.columns import TRACE
from heco.exchange.files import File, sibling
from heco.exchange.limits import MOST_ROWS, require_at_most
from heco.exchange.matrices import read_matrix
from heco.exchange.sheets import Sheet
from heco.support.checkpoints import PROTOCOL_SAMPLES, evenly

_SIZE, _SUFFIX = r"(?:_(?:D\d+|\d+D))?", r"\.(?:txt|dat|mat)"
TENTHS = re.compile(rf"(.+?)_+RC(\d{{1,2}})_+(F|CV){_SUFFIX}", re.IGNORECASE)
SAMPLES = re.compile(rf"(.+?)_(?:CEC\d\d_CSOP_F|CP|F(?=\d+_(?:D\d|\d+D)))(\d{{1,2}}){_SIZE}{_SUFFIX}", re.IGNORECASE)
PROTOCOL_DIMENSION = 30
_UNEVEN_START = 10  # samples that a large first population may overrun


@dataclass(frozen=True)
class Asked:
    """What the command says, for files that do not."""

    dimension: int | None = None  # if it names just one
    budget: Callable[[int], int | None] = lambda dimension: None  # None is the suite's


def is_entry(file: File) -> bool:
    return bool(TENTHS.fullmatch(file.path.name) or SAMPLES.fullmatch(file.path.name))


def entry_sheet(place: str, files: Sequence[File], known: pd.DataFrame, asked: Asked) -> Sheet:
    """A row for each run in these files, with its trace."""
    notes: dict[str, str] = {}
    tables = [*_of_2020(files, known, asked, notes)]
    tables += [_of_2026(file, known, asked, notes) for file in files if SAMPLES.fullmatch(file.path.name)]
    require_at_most(MOST_ROWS, sum(map(len, tables)), place, "runs")
    return Sheet(place, pd.concat(tables), list(notes.values()))


def _of_2020(files: Sequence[File], known: pd.DataFrame, asked: Asked, notes: dict[str, str]) -> Iterator[pd.DataFrame]:
    """f and the mean violation, in a file each: a row for each tenth of the budget, and a column for each run."""
    pairs: dict[tuple, dict[str, File]] = {}
    for file in files:
        if match := TENTHS.fullmatch(file.path.name):
            pair = pairs.setdefault((file.path.parent, match[1], int(match[2])), {})
            if pair.setdefault(kind := match[3].upper(), file) is not file:
                raise InputError(f"{file} and {pair[kind].path.name} are for the same problem")
            if len(file.names) == 1:  # it was named alone
                other = "CV" if kind == "F" else "F"
                pair[other] = sibling(file, file.path.name[: match.start(3)] + other + file.path.suffix)
    for (_, name, number), pair in pairs.items():
        file = pair.get("F") or pair["CV"]
        if len(pair) < 2:
            raise InputError(f"{file} has no {'_CV' if 'F' in pair else '_F'} file beside it")
        problem = _problem(file, known, "cec2020_rw", f"RC{number:02}").iloc[0]
        objective, violation = _by_tenths(pair["F"]), _by_tenths(pair["CV"])
        if objective.shape != violation.shape:
            raise InputError(f"{file} has {len(objective)} runs, and {pair['CV'].path.name} has {len(violation)}")
        if len(objective) > 1 and (objective[0] == violation[0]).all() and (np.diff(violation[0]) > 0).all():
            objective, violation = objective[1:], violation[1:]  # both begin with a column of counts
        counts = np.array(evenly(_assumed_budget(file, problem, asked, notes), 10))
        yield _runs(file, name, problem, counts, objective, violation)


def _by_tenths(file: File) -> np.ndarray:
    """A row for each run."""
    matrix = read_matrix(file)
    if 10 not in matrix.shape:
        raise InputError(f"{file} has {len(matrix)} rows; it should have 10, one for each tenth of the budget")
    return matrix.T if len(matrix) == 10 else matrix


def _of_2026(file: File, known: pd.DataFrame, asked: Asked, notes: dict[str, str]) -> pd.DataFrame:
    """A row for each sample: the evaluations spent, which some leave out, and then Min_EV and LCV of each run."""
    name, number = SAMPLES.fullmatch(file.path.name).groups()  # type: ignore[union-attr]
    sizes, matrix = _problem(file, known, "cec2017", f"C{int(number):02}"), read_matrix(file)
    if len(matrix) not in (PROTOCOL_SAMPLES, PROTOCOL_SAMPLES + 1) or matrix.shape[1] < 2:
        shape = " × ".join(map(str, matrix.shape))
        raise InputError(f"{file} has {shape} numbers; it should have 2001 or 2000 rows, and two columns for each run")
    matrix = matrix[-PROTOCOL_SAMPLES:]  # the initial sample is not scored
    budget = _budget(file, matrix[:, 0]) if matrix.shape[1] % 2 else None
    objective, total = (matrix[:, first::2].T for first in (matrix.shape[1] % 2, matrix.shape[1] % 2 + 1))
    if (total < 0).any():
        raise InputError(
            f"{file} has a negative LCV. Some programs write the signed sum of the constraints there, in which slack "
            "hides violation, so that it cannot be told which runs are feasible"
        )

    full = sizes["dimension"][sizes["standard_budget"] == budget].tolist()
    by_command = (
        asked.dimension
        if budget and asked.dimension and (budget == asked.budget(asked.dimension) or not full)
        else None
    )
    named = file.dimension(after=len(name))
    dimension = named or by_command or (full[0] if full else PROTOCOL_DIMENSION)
    if not named and dimension not in full:
        notes.setdefault("dimension", f"{file} does not say its dimension; assumed: {dimension}D.")
    problem = sizes.iloc[0].copy()
    problem[["standard_budget", "dimension"]] = (
        problem["standard_budget"] // problem["dimension"] * dimension,
        dimension,
    )
    if np.isnan(objective[:, -1]).any():
        notes["objective"] = (
            "The files of CEC 2026 hold no objective of an infeasible run. In the ranks by mean and median, such a run "
            "loses to one with the same violation and a known objective."
        )
    if (np.diff(np.where(total == 0, objective, np.nan)) > 0).any():
        notes.setdefault("order", f"In {file}, Min_EV rises, which a best value cannot: is a sample missing or stale?")
    counts = np.array(evenly(budget or _assumed_budget(file, problem, asked, notes), PROTOCOL_SAMPLES))
    is_last = np.append(np.diff(counts) > 0, True)  # a small budget repeats counts
    violation = total[:, is_last] / problem["constraints"]  # LCV is the sum, and heco's violation the mean
    return _runs(file, name, problem, counts[is_last], objective[:, is_last], violation)


def _budget(file: File, counts: np.ndarray) -> int:
    """What the counts are even shares of. Programs that sample after a generation overshoot each a little."""
    last = counts[-1]
    for budget in (int(last // 1000 * 1000), int(last)) if 1 <= last < 2**53 else ():
        gaps = np.abs(counts - evenly(budget, PROTOCOL_SAMPLES))[_UNEVEN_START:]
        step = budget / PROTOCOL_SAMPLES
        if budget and (gaps.max() == 0 or (budget % 1000 == 0 and gaps.max() < step)):
            return budget
    raise InputError(
        f"the first column of {file} does not count {PROTOCOL_SAMPLES} even steps; is a row or a column lost?"
    )


def _assumed_budget(file: File, problem: pd.Series, asked: Asked, notes: dict[str, str]) -> int:
    """Like any file that does not state it, one is taken to fit the study."""
    budget = asked.budget(int(problem["dimension"])) or int(problem["standard_budget"])
    if budget != problem["standard_budget"]:
        note = f"{file} does not say its budget; assumed: the study's {budget:,} evaluations, not the competition's."
        notes.setdefault("budget", note)
    return budget


def _problem(file: File, known: pd.DataFrame, suite: str, name: str) -> pd.DataFrame:
    """A row for each of its dimensions."""
    own = known[(known["suite"] == suite) & (known["problem"] == name)]
    if own.empty:
        raise InputError(f"{file}: {suite} has no problem {name}")
    return own


def _runs(file: File, name: str, problem: pd.Series, counts: np.ndarray, *traces: np.ndarray) -> pd.DataFrame:
    folders = " ".join(file.names[:-1])  # `heco export` names them after the conditions in which runs differ
    stated = {
        column: match[1]
        for column, value in (("instance", r"official|\d+"), ("tolerance", r"\d[\d.e+-]*"))
        if (match := re.search(rf"\b{column} ({value})", folders))
    }
    runs = range(1, len(traces[0]) + 1)
    columns = {
        "algorithm": file.readable(name),
        **problem[["suite", "problem", "dimension"]],
        **{"instance": "", "tolerance": ""} | stated,
        "budget": counts[-1],
        "run": runs,
        "objective": traces[0][:, -1],
        "violation": traces[1][:, -1],
        **dict(zip(TRACE, ([counts] * len(runs), *map(list, traces)), strict=True)),
    }
    return pd.DataFrame(columns, [f"{'/'.join(file.names[1:] or file.names)}, run {run}" for run in runs])
