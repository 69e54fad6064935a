"""The tables of docs/auto.md, for rebuild_tables.py."""

from collections.abc import Callable

import pandas as pd
from field_tables import RESULTS, by_the_u_score, with_intervals

import heco
from heco import datasets
from heco.analysis import rank
from heco.analysis.scores import score

U_POINTS = RESULTS / "auto_u_score.csv"
AUTO = "Auto"
SOLVERS = {"auto": "`auto`", "scipy_slsqp": "SLSQP, restarted", "cma": "cma, restarted"}


def is_for_tuning(problems: pd.Series) -> pd.Series:
    return problems.str.contains(r"[13579]$")


def by_part(runs: pd.DataFrame, row: Callable[[pd.DataFrame], dict]) -> pd.DataFrame:
    tuning = is_for_tuning(runs["problem"])
    return pd.DataFrame({"All": row(runs), "Tuning": row(runs[tuning]), "Held out": row(runs[~tuning])}).T


def small_budgets() -> pd.DataFrame:
    runs = pd.read_csv(RESULTS / "auto_small_budgets.csv")
    solved = runs.assign(held_out=runs["solved"] & ~is_for_tuning(runs["problem"])).groupby(["algorithm", "budget"])
    texts = solved["solved"].sum().astype(str) + " (" + solved["held_out"].sum().astype(str) + ")"
    return texts.unstack().loc[list(SOLVERS)].rename(index=SOLVERS, columns="{:,} D".format).rename_axis(None)


def other_built_ins() -> pd.DataFrame:
    runs = pd.read_csv(RESULTS / "auto_small_budgets.csv")
    solved = runs[~runs["algorithm"].isin(list(SOLVERS))].groupby(["algorithm", "budget"])["solved"].sum().unstack()
    return (
        solved.sort_values(1000, ascending=False, kind="stable")
        .rename("`{}`".format)
        .rename(columns="{:,} D".format)
        .rename_axis(None)
    )


def cec2006() -> pd.DataFrame:
    def row(runs: pd.DataFrame) -> dict:
        counts = runs.groupby("algorithm")["solved"].agg(["sum", "size"])
        return {label: "{} of {}".format(*counts.loc[label]) for label in (AUTO, "HECO-DE", "FROFI[reimpl]")}

    runs = pd.read_parquet(RESULTS / "cec2006.parquet")
    optima = {name: heco.get_problem(f"cec2006/{name}").optimum for name in runs["problem"].unique()}
    solved = (runs["violation"] == 0) & (runs["objective"] - runs["problem"].map(optima) <= 1e-4)
    return by_part(runs.assign(solved=solved), row)


def cec2017() -> pd.DataFrame:
    def row(runs: pd.DataFrame) -> dict:
        ranking = rank(runs, published[published["problem"].isin(runs["problem"])])
        totals = ranking.totals()["total"]
        other = totals.drop(AUTO).idxmin()
        return {
            "Runs": runs["run"].max(),
            "Place": f"{(totals < totals[AUTO]).sum() + 1} of {len(totals)}",
            "Total rank [95%]": with_intervals(ranking.intervals())[AUTO],
            "Best other": f"{other}: {with_intervals(ranking.intervals())[other]}",
        }

    published, everything = pd.read_csv(datasets.published_rivals()), pd.read_parquet(RESULTS / "cec2017.parquet")
    tables = []
    for dimension, runs in everything[~everything["algorithm"].str.contains("=")].groupby("dimension"):
        equally_many = runs[runs["run"] <= runs["run"][runs["algorithm"] == AUTO].max()]
        if len(equally_many):
            tables.append(by_part(equally_many, row).rename(lambda part, d=dimension: f"{d}D, {part.lower()}"))
    return pd.concat(tables)


def cec2020() -> pd.DataFrame:
    def row(runs: pd.DataFrame) -> dict:
        totals = score(runs, "cec2020_rw").totals
        return {
            f"{label}{words}": f"{totals.loc[label, column]:.4f}"
            for column, words in (("score_at_7_digits", ", 7 digits"), ("score", ", as stored"))
            for label in (AUTO, "SASS")
        } | {f"{AUTO}'s feasible runs": f"{(runs['violation'][runs['algorithm'] == AUTO] == 0).mean():.1%}"}

    ours = pd.read_parquet(RESULTS / "cec2020_rw.parquet")
    return by_part(pd.concat([ours[ours["algorithm"] == AUTO], pd.read_csv(datasets.published_entrants())]), row)


def tables() -> dict[str, pd.DataFrame]:
    return {
        "small budgets": small_budgets(),
        "built in at small budgets": other_built_ins(),
        "auto 2006": cec2006(),
        "auto 2017": cec2017(),
        "auto u score": by_the_u_score(pd.read_csv(U_POINTS)).head(5),
        "auto 2020": cec2020(),
    }
