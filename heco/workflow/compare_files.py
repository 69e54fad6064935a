"""The files of `compare=`, read with all that the study, the store and the suites know of their problems."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from heco.analysis.comparison import PUBLISHED, STORE
from heco.analysis.material import Source
from heco.exchange import Asked, read_results, with_doubts
from heco.problems import OUTLINES, SUITES
from heco.study import Study

PROBLEM = ["suite", "problem", "dimension"]
FACTS = [*PROBLEM, "standard_budget", "optimum", "instance"]
BUILT_IN = pd.DataFrame(
    [
        (one.suite, one.name, one.dimension, one.budget, one.optimum, "", one.inequalities + one.equalities)
        for one in OUTLINES
    ],
    columns=[*FACTS, "constraints"],
)


def compare_files(study: Study, runs: pd.DataFrame | None = None) -> list[Source]:
    """Each compare file, under a name that tells it from the others."""
    config = study.config
    paths = [Path(name) for name in dict.fromkeys(config.compare) if name != PUBLISHED]
    if not paths:
        return []
    known, files = _known(study, runs), []
    dimensions = {one.dimension for one in study.problems} or set(config.dimensions or ())
    asked = Asked(dimensions.pop() if len(dimensions) == 1 else None, config.budget)
    for path, name in zip(paths, _names(paths), strict=True):
        results = read_results(path, known, asked)
        facts = results.rows[PROBLEM].merge(known, how="left")
        is_alike = (
            (facts["instance"] == "")
            | results.rows["instance"].isin([""])
            | (facts["instance"] == results.rows["instance"])
        )
        facts = facts.assign(optimum=facts["optimum"].where(is_alike))[["standard_budget", "optimum"]].astype(float)
        files.append(Source(name, with_doubts(results.rows.fillna(facts), str(path)), tuple(results.notes)))
    return files


def _known(study: Study, runs: pd.DataFrame | None) -> pd.DataFrame:
    """A row for each problem and dimension, those of the likeliest suite first. `instance` is that of the optimum."""
    own: list[tuple] = [
        (one.suite, one.name, one.dimension, one.budget, one.optimum, one.instance) for one in study.problems
    ]
    if runs is not None:
        own += list(runs.sort_values("finished", ascending=False)[FACTS].drop_duplicates().itertuples(index=False))
    if (typed := SUITES.get(study.config.suite.get("name", ""))) and not typed.outlines:
        own += [(typed.name, name, size, None, None, "") for name in typed.problems for size in typed.dimensions]
    known = pd.DataFrame([*own, *BUILT_IN[FACTS].itertuples(index=False)], columns=FACTS).astype({"optimum": float})
    if "suite" in study.config.given:
        known = known.sort_values("suite", key=lambda suites: suites != study.config.suite.get("name"), kind="stable")
    stated = known[known["instance"] != ""].drop_duplicates([*PROBLEM, "instance"])
    varies = stated.groupby(PROBLEM)["optimum"].transform("nunique") > 1
    known["optimum"] = known["optimum"].mask(varies.reindex(known.index, fill_value=False))
    known = known.drop_duplicates(PROBLEM).merge(BUILT_IN[[*PROBLEM, "constraints"]], how="left")
    known["constraints"] = known.groupby(PROBLEM[:2])["constraints"].transform("max")
    return known.assign(built_in=known["suite"].isin(BUILT_IN["suite"]))


def _names(paths: Sequence[Path]) -> list[str]:
    """They go into reports, where the folders above a file would give its owner away."""
    names = [path.name for path in paths]
    taken = [*names, STORE, PUBLISHED]
    return [
        f"{name} ({names[: at + 1].count(name)})" if taken.count(name) > 1 else name for at, name in enumerate(names)
    ]
