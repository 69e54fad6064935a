"""All that is computed for one comparison."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from heco.analysis.anytime import Runtimes, runtimes
from heco.analysis.cells import CELL, RANKING_FIELDS, summarise
from heco.analysis.comparison import FULL_BUDGET, Comparison, Setting
from heco.analysis.convergence import median_traces
from heco.analysis.gaps import gap_notes
from heco.analysis.precision import PRECISIONS
from heco.analysis.ranking import Ranking, common_blocks, rankings
from heco.analysis.scores import Scores, own_scores
from heco.analysis.sensitivity import Crossing, Sensitivity, crossings, sensitivities
from heco.analysis.significance import Friedman, friedman, rank_sum_tests, tally
from heco.analysis.success import always_solved

MOST_CONTENDERS = 12  # the best so many are tested against all others, which keeps the work linear


@dataclass(frozen=True)
class Findings:
    """What cannot be computed, or was not asked for, is None or empty."""

    name: str
    setting: Setting
    notes: tuple[str, ...]
    cells: pd.DataFrame  # with each one's source; `runs` is NaN where only a summary is known
    solved: pd.DataFrame
    precision: str
    rankings: dict[str, Ranking]  # by precision
    focus: str | None = None  # whose side the report takes; it may have no results here
    scores: Scores | None = None
    runtimes: Runtimes | None = None
    sensitivities: list[Sensitivity] = field(default_factory=list)
    crossings: list[Crossing] = field(default_factory=list)
    friedman: Friedman | None = None
    duels: pd.DataFrame = field(default_factory=pd.DataFrame)
    traces: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def ranking(self) -> Ranking:
        return self.rankings[self.precision]

    @cached_property
    def algorithms(self) -> list[str]:
        return list(self.cells["algorithm"].unique())

    @cached_property
    def with_runs(self) -> list[str]:
        return list(self.cells.dropna(subset="runs")["algorithm"].unique())

    @cached_property
    def best_first(self) -> list[str]:
        if not self.rankings:
            return self.algorithms
        return list(self.ranking.totals()["total"].sort_values(kind="stable").index)

    @cached_property
    def fewest_runs(self) -> pd.Series:
        """Each algorithm's smallest cell among the ranked ones; NaN for those known only by summaries."""
        ranked = self.cells.merge(self.ranking.by_mean.index.to_frame(index=False))
        return ranked.groupby("algorithm")["runs"].min()

    @property
    def reference(self) -> str | None:
        """The algorithm that all others with runs were tested against: the focus if it has runs, else the best."""
        return self.duels["algorithm"].iloc[0] if len(self.duels) else None

    def foremost(self, among: Iterable[str], most: int | None = None) -> list[str]:
        """The focus, and then the best."""
        wanted = set(among)
        return sorted((name for name in self.best_first if name in wanted), key=lambda name: name != self.focus)[:most]

    @cached_property
    def by_dimension(self) -> bool:
        """False where each problem has a dimension of its own, so that dimensions are no way to group them."""
        return self.cells["dimension"].nunique() == 1 or self.cells.groupby("problem")["dimension"].nunique().max() > 1

    def tests(self) -> dict[str, pd.DataFrame]:
        """Each test that could be made, as a table."""
        tests = {"friedman": self.friedman.as_frame()} if self.friedman else {}
        return tests | ({"rank_sum": self.duels, "wins_ties_losses": tally(self.duels)} if len(self.duels) else {})


def examine(
    comparison: Comparison,
    precision: str,
    thorough: bool,
    focus: str | None = None,
    score: str | None = None,
    samples: int | None = None,
) -> Findings:
    """Summaries, ranks, scores and sensitivity; if `thorough`, also the tests, the convergence and the runtimes."""
    rows, setting = comparison.rows, comparison.setting
    runs, summaries = rows[~rows["summary"]], rows[rows["summary"]].reindex(columns=[*CELL, *RANKING_FIELDS, "std"])
    cells = _cells(rows, runs, summaries)
    blocks = common_blocks(cells)
    solved = always_solved(cells, published=not setting.conflicts(Setting("cec2006", None, FULL_BUDGET, 1e-4)))
    scores = own_scores(rows, setting.suite, score, samples)
    notes = (*comparison.notes, *gap_notes(cells, blocks, comparison.planned), *(scores.notes if scores else ()))
    findings = Findings(comparison.name, setting, notes, cells, solved, precision, {}, focus, scores)
    if thorough:
        findings = replace(findings, traces=median_traces(runs), runtimes=runtimes(runs))
    if blocks.empty:
        return findings

    ranked = rankings(runs, summaries, PRECISIONS)
    ranking, variants = ranked[precision], comparison.variants
    findings = replace(
        findings,
        rankings=ranked,
        sensitivities=sensitivities(ranking, variants),
        crossings=crossings(ranking, variants),
    )
    if thorough and len(findings.algorithms) > 1 and len(blocks) > 1:
        findings = replace(findings, friedman=friedman(ranking.by_mean, focus if focus in ranking.by_mean else None))
    if thorough and len(findings.with_runs) > 1 and cells["runs"].max() > 1:
        order = findings.foremost(findings.with_runs)
        pairs = [(one, other) for place, one in enumerate(order[:MOST_CONTENDERS]) for other in order[place + 1 :]]
        findings = replace(findings, duels=rank_sum_tests(runs, pairs, blocks))
    return findings


def _cells(rows: pd.DataFrame, runs: pd.DataFrame, summaries: pd.DataFrame) -> pd.DataFrame:
    computed = summarise(runs)
    filled = [frame for frame in (computed, summaries) if len(frame)]
    cells = pd.concat(filled).reindex(columns=computed.columns)
    cells = cells.merge(rows[[*CELL, "budget", "standard_budget", "source"]].drop_duplicates(CELL))
    place = {name: place for place, name in enumerate(rows["algorithm"].unique())}
    by_place = cells.assign(place=cells["algorithm"].map(place)).sort_values(["place", "dimension", "problem"])
    return by_place.drop(columns="place").reset_index(drop=True)
