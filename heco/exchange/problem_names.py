"""Which problem a compare file means by `C1`, `c01`, `F1`, `1` or `g6`, and whether its suite has it."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from heco.exchange.sheets import Sheet

Problem = tuple[str, str]  # its suite and its name

_NUMBERED = re.compile(r"(rc|[a-z]?)[ _-]?0*(\d{1,9})(?:\.0)?")
_OF_ANY_SUITE = ("", "f")  # the letters that tell no suite


class Catalogue:
    """The known problems. A suite whose rows are marked `built_in` has no others."""

    def __init__(self, known: pd.DataFrame) -> None:
        self.dimensions: dict[Problem, set[int]] = defaultdict(set)
        for suite, name, dimension in known[["suite", "problem", "dimension"]].itertuples(index=False):
            self.dimensions[suite, name].add(dimension)
        self.suites = list(known["suite"].unique())  # likeliest first
        self.built_in = set(known["suite"][known["built_in"]]) if "built_in" in known else set()
        self._spelt: dict[object, list[Problem]] = defaultdict(list)
        for problem in self.dimensions:
            for spelling in (("as it is", problem[1]), problem[1].casefold(), _parts(problem[1])[1]):
                self._spelt[spelling].append(problem)

    def meanings(self, suite: str, name: str, dimension: float) -> tuple[list[Problem], bool]:
        """What a name may stand for, best first, and whether nothing but its number says so."""
        if not suite and "/" in name and ("as it is", name) not in self._spelt:
            suite, _, name = name.rpartition("/")

        def spelt(spelling: object) -> list[Problem]:
            return [one for one in self._spelt.get(spelling, []) if _plain(suite) in ("", _plain(one[0]))]

        letter, number = _parts(name)
        exact = spelt(("as it is", name))
        numbered = [one for one in spelt(number) if letter in (*_OF_ANY_SUITE, _parts(one[1])[0])] if number else []
        if suite or not number or letter not in _OF_ANY_SUITE or any(self.fits(one, dimension) for one in exact):
            return exact or spelt(name.casefold()) or numbered, False
        return [*exact, *numbered], True

    def fits(self, problem: Problem, dimension: float) -> bool:
        return pd.isna(dimension) or dimension in self.dimensions[problem]

    def own_dimension(self, problem: Problem) -> int | None:
        dimensions = self.dimensions.get(problem, ())
        return next(iter(dimensions)) if len(dimensions) == 1 else None


def is_numbered(name: str) -> bool:
    return _parts(name.strip())[1] is not None


def identify_problems(sheet: Sheet, rows: pd.DataFrame, known: Catalogue) -> tuple[pd.DataFrame, list[str]]:
    """`rows` with the suite and name of each known problem, and notes on guesses. Others keep what they have."""
    keys = rows[["suite", "problem", "dimension"]]
    written = list(keys.drop_duplicates().itertuples(name=None))
    meanings = [known.meanings(suite, name, dimension) for _, suite, name, dimension in written]
    # A bare number fits several suites: the one that has most of the file's problems, in their dimensions, is meant.
    fit: Counter[str] = Counter()
    for (*_, dimension), (found, is_guess) in zip(written, meanings, strict=True):
        fit.update({one[0] for one in found if not is_guess or known.fits(one, dimension)})
    likeliest = max(known.suites, key=fit.__getitem__, default="")
    is_evident = 2 * fit[likeliest] >= len(written) or any(found and not is_guess for found, is_guess in meanings)

    chosen, guesses, sizes = [], [], []
    for (row, suite, name, dimension), (possible, is_guess) in zip(written, meanings, strict=True):
        found = possible
        if is_guess:
            found = [one for one in possible if is_evident and one[0] == likeliest and known.fits(one, dimension)]
            found = found or [one for one in possible if one[1].casefold() == name.casefold()]
        chosen.append(problem := max(found, key=lambda one: fit[one[0]], default=(suite, name)))
        if not found and not suite and is_evident and is_numbered(name):
            size = f" at {dimension:g}D" if possible and pd.notna(dimension) else ""
            cause = f"{name!r}{size} is not a problem of {likeliest}, as the others seem to be"
            raise sheet.error(row, f"{cause}; if they are of another suite, name it in a column `suite`")
        if not found and (named := [one for one in known.built_in if _plain(one) == _plain(suite)]):
            raise sheet.error(row, f"{name!r} is not a problem of {named[0]}")
        if found and is_guess and problem[1].casefold() != name.casefold():
            guesses.append(f"{sheet.place} names no suite; assumed: {likeliest}, so that {name} is {problem[1]}.")
        if found and problem[0] in known.built_in and not known.fits(problem, dimension):
            if own := known.own_dimension(problem):
                raise sheet.error(row, f"{problem[1]} of {problem[0]} has dimension {own}, not {dimension:g}")
            if not rows["instance"][row].isdigit():
                sizes.append(
                    f"{sheet.place} has {problem[1]} at {dimension:g}D, a size that {problem[0]} does not have."
                )
    places = keys.groupby(list(keys), sort=False, dropna=False).ngroup().to_numpy()
    suites, names = np.array(chosen, object)[places].T
    return rows.assign(suite=suites, problem=names).astype({"suite": str, "problem": str}), [*guesses[:1], *sizes[:1]]


def _parts(name: str) -> tuple[str, int | None]:
    match = _NUMBERED.fullmatch(name.casefold())
    return (match[1], int(match[2])) if match else ("", None)


def _plain(suite: str) -> str:
    return re.sub(r"[\W_]", "", suite.casefold())
