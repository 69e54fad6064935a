"""Which problem a compare file means by `C1`, `c01`, `F1`, `1` or `g6`."""

import re

import pandas as pd

from heco.exchange.sheets import Sheet

_NUMBERED = re.compile(r"([a-z]?)[ _-]?0*(\d+)(?:\.0)?")


def identify_problems(sheet: Sheet, rows: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    """`rows` with the suite and name from `known` for each problem that is there. Others keep what they have."""
    written = rows[["suite", "problem", "dimension"]].drop_duplicates()
    problems = known.drop_duplicates(["suite", "problem", "dimension"]).groupby(["suite", "problem"], sort=False)
    dimensions = {key: set(group) for key, group in problems["dimension"]}
    meanings = {
        (suite, name): _meanings(suite, name, list(dimensions))
        for suite, name in zip(written["suite"], written["problem"], strict=True)
    }
    # A bare number fits several suites: the one in which most of the file's dimensions exist is meant.
    fit = dict.fromkeys(known["suite"], 0)
    for suite, name, dimension in written.itertuples(index=False):
        for meaning in meanings[suite, name]:
            fit[meaning[0]] += 1 + (dimension in dimensions[meaning])
    chosen = {key: max(found, key=lambda one: fit[one[0]], default=key) for key, found in meanings.items()}

    for row, suite, name in written[["suite", "problem"]].itertuples():
        if not meanings[suite, name] and not suite and _parts(name)[1] is not None and any(fit.values()):
            raise sheet.error(row, f"{name!r} is not a problem of {max(fit, key=fit.__getitem__)}, as the others are")
    suites, names = zip(*map(chosen.__getitem__, zip(rows["suite"], rows["problem"], strict=True)), strict=True)
    return rows.assign(suite=suites, problem=names)


def _meanings(suite: str, name: str, problems: list) -> list[tuple[str, str]]:
    if not suite and "/" in name:
        suite, _, name = name.rpartition("/")
    problems = [problem for problem in problems if _plain(suite) in ("", _plain(problem[0]))]
    for same in (str, str.casefold):
        if exact := [problem for problem in problems if same(problem[1]) == same(name)]:
            return exact
    letter, number = _parts(name)
    numbered = [problem for problem in problems if number is not None and _parts(problem[1])[1] == number]
    return [problem for problem in numbered if letter in ("", "f", _parts(problem[1])[0])]


def _parts(name: str) -> tuple[str, int | None]:
    match = _NUMBERED.fullmatch(name.casefold())
    return (match[1], int(match[2])) if match else ("", None)


def _plain(suite: str) -> str:
    return re.sub(r"[\W_]", "", suite.casefold())
