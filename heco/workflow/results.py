"""What `run_study` and `analyze_study` return."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from heco.analysis.findings import Findings, examine
from heco.errors import InputError
from heco.report import answer, output
from heco.report.scores import score_totals
from heco.store import Store

if TYPE_CHECKING:  # drawing is slow to import, and a tuning loop never needs it
    from matplotlib.figure import Figure

    from heco.analysis.comparison import Comparison
    from heco.report.contents import Item
    from heco.study import Study


class Results:
    """The runs of a study, their statistics and their figures. In Jupyter it displays as its ranking.

    Made by `heco.run_study` and `heco.analyze_study`. Where nothing could be ranked, as after a dry run or when every
    run failed, the frames have their columns and no rows. `runs`, `tests`, `tables` and `figures` are made when first
    used, also with `report=False`, so they cost nothing otherwise.

    A study with several line-ups has a ranking for each. `ranks`, `scores` and `focus` are those of the first. In
    `tests`, `tables` and `figures`, the keys of the others start with their name, as in `"lambda/total_ranks"`.

    Attributes:
        runs: A row for each stored run of the study, with the columns of `heco.load_runs`. `label` is the name that
            the tables use; a run that they show under two names has two rows.
        summary: A row for each algorithm, problem and dimension, as in summary.csv.
        ranks: Each algorithm's rank value in each dimension, and their `total`, as in ranks.csv. Lower is better.
        scores: Each algorithm's `score`, as in scores.csv. It has no rows unless the suite or the sweep has a score.
        failures: A row for each run of the study that failed, with its `cause`.
        tests: A DataFrame for each statistical test that the runs allow. `"friedman"` has the mean ranks and Holm's
            correction, `"rank_sum"` a row for each pair of algorithms on each problem, and `"wins_ties_losses"` the
            counts of those outcomes.
        tables: Every table of the report as a DataFrame, by the name of its files, such as `"comparison_10D"`.
        figures: Every figure of the report as a matplotlib Figure, by the name of its file, such as `"total_ranks"`.
            Every problem has its own here, such as `"convergence_C01_10D"` and `"final_values_C01_10D"`.
        focus: The label whose side the tests and the figures take, or None.
        notes: What a reader must know about the tables: what was left out, assumed, or could not be computed.
        output: The folder with the report and the CSV files.

    Examples:
        >>> results = heco.run_study(algorithms=[my_search, "heco_de"], problems=["C01", "C02"], dimensions=[10])
        >>> results.ranks.set_index("algorithm")["total"]
        >>> results.tests["rank_sum"].query("p < 0.05")
        >>> results.figures["total_ranks"].savefig("ranks.png", dpi=300)
    """

    def __init__(
        self,
        study: Study,
        comparisons: Sequence[Comparison] = (),
        findings: Sequence[Findings] = (),
        store: Store | None = None,
        warnings: Sequence[str] = (),
    ) -> None:
        self._store = store or Store(study.config.store)
        self._config, self._comparisons, self._findings = study.config, comparisons, findings
        self.output = study.config.output
        self.summary = output.summary(findings)
        self.ranks = output.ranks(findings[0] if findings else None)
        self.scores = score_totals(findings[0].scores if findings else None)
        self.focus = findings[0].focus if findings else None
        self.failures = _failures(study, self._store)
        self.warnings = list(warnings)
        caveats = [note for each in findings for note in answer.caveats(each)]
        self.notes = list(dict.fromkeys([*warnings, *study.notes, *caveats]))

    @cached_property
    def runs(self) -> pd.DataFrame:
        shown = [table.rows.reindex(columns=["id", "algorithm"]) for table in self._comparisons]
        labels = pd.concat(shown or [pd.DataFrame(columns=["id", "algorithm"])]).dropna().drop_duplicates()
        store = self._store
        stored = store.read(labels["id"])
        if gone := labels["id"].nunique() - len(stored):
            raise InputError(f"the store {store} no longer has {gone:,} of the runs of these results")
        runs = stored.drop(columns="label").merge(labels.set_axis(["id", "label"], axis=1).astype(str), on="id")
        return runs.sort_values(["suite", "instance", "label", "dimension", "problem", "run"], ignore_index=True)[
            stored.columns
        ]

    @cached_property
    def tests(self) -> dict[str, pd.DataFrame]:
        return {self._key(each, name): frame for each in self._thorough for name, frame in each.tests().items()}

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        from heco.report.table import Table

        return {name: item.data for name, item, _ in self._items if isinstance(item, Table)}

    @cached_property
    def figures(self) -> Mapping[str, Figure]:
        from heco.report.drawing import Drawing, Gallery

        return Gallery({name: (item, setting) for name, item, setting in self._items if isinstance(item, Drawing)})

    def show(self, already_said: Iterable[str] = ()) -> None:
        """Print the ranking and the notes, as `heco launch` does. Notes in `already_said` are left out."""
        from heco.report import terminal

        if self._findings:
            path = self.output / "report.html" if self._config.report else self.output
            terminal.show(self._findings, path, already_said, self.warnings)
        else:
            print(self._state)

    def __repr__(self) -> str:
        return f"<Results: {self._state}>"

    def _repr_html_(self) -> str:
        from heco.report.notebook import as_html

        return as_html(self._findings, self.notes, self.failures)

    @property
    def _state(self) -> str:
        return " ".join([answer.headline(self._findings[0] if self._findings else None), *answer.failed(self.failures)])

    @cached_property
    def _complete(self) -> Sequence[Comparison]:
        """With the traces that `report=False` did not read."""
        if self._config.report or self.runs.empty:
            return self._comparisons
        stored = self.runs.drop_duplicates("id").drop(columns=["label", "x"]).set_index("id")
        return [
            replace(table, rows=table.rows.join(stored[stored.columns.difference(table.rows.columns)], on="id"))
            if "id" in table.rows
            else table
            for table in self._comparisons
        ]

    @cached_property
    def _thorough(self) -> Sequence[Findings]:
        """With the tests that `report=False` left out."""
        config = self._config
        if config.report:
            return self._findings
        tables = zip(self._complete, self._findings, strict=True)
        return [
            examine(table, config.precision, True, each.focus, config.score, config.samples) for table, each in tables
        ]

    @cached_property
    def _items(self) -> list[tuple[str, Item, str]]:
        from heco.report.contents import chapter

        return [
            (self._key(each, item.name.rpartition("/")[2]), item, each.setting.describe())
            for table, each in zip(self._complete, self._thorough, strict=True)
            for item in chapter(each, table.rows[~table.rows["summary"]]).items
        ]

    def _key(self, findings: Findings, name: str) -> str:
        return name if findings is self._thorough[0] else f"{findings.name}/{name}"


def _failures(study: Study, store: Store) -> pd.DataFrame:
    failures = store.failures()
    if failures.empty or not study.named:
        return failures
    members = [member for line_up in study.line_ups for member in line_up.members]
    labels = {id: member.label for member in reversed(members) for id in member.ids()}
    own = failures.assign(label=failures["id"].map(labels)).dropna(subset="label")
    return own.sort_values(["label", "dimension", "problem", "run"], ignore_index=True)
