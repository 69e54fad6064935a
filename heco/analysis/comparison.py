"""The results that stand in one table, and the conditions that they share."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

STORE, PUBLISHED = "the store", "published"
FULL_BUDGET = 0  # the suite's own, which differs from problem to problem
CONDITIONS = ("instance", "budget", "tolerance")
SUITE_TITLES = {
    "cec2017": "CEC 2017",
    "cec2006": "CEC 2006",
    "cec2020_rw": "CEC 2020 real-world",
    "bbob_constrained": "bbob-constrained",
}


@dataclass(frozen=True)
class PerVariable:
    """A budget that grows with the dimension, as `max_evaluations=1000*D` gives."""

    evaluations: int


Budget = int | PerVariable


@dataclass(frozen=True)
class Setting:
    """The conditions under which runs were made. None is a condition that a compare file does not state."""

    suite: str
    instance: str | None = None
    budget: Budget | None = None
    tolerance: float | None = None

    def stated(self) -> dict:
        return {name: getattr(self, name) for name in CONDITIONS if getattr(self, name) is not None}

    def conflicts(self, other: "Setting") -> list[str]:
        theirs = other.stated()
        differing = [name for name, value in self.stated().items() if theirs.get(name, value) != value]
        return ["suite"] if self.suite != other.suite else differing

    def describe(self, conditions: Iterable[str] = ("suite", "instance", "budget")) -> str:
        numbered = f"{'generated ' * self.generated}instance {self.instance}"
        words = {
            "suite": SUITE_TITLES.get(self.suite, self.suite or "other problems"),
            "instance": numbered if (self.instance or "").isdigit() else f"{self.instance} instance",
            "budget": _in_words(self.budget),
            "tolerance": f"equality tolerance {self.tolerance}",
        }
        has_instances = self.suite == "cec2017" or self.instance not in ("official", "")
        shown = {"suite", *self.stated()} - (set() if has_instances else {"instance"})
        return ", ".join(words[name] for name in conditions if name in shown)

    @property
    def generated(self) -> bool:
        """By heco. The numbered instances of bbob-constrained are COCO's own."""
        return (self.instance or "").isdigit() and self.suite != "bbob_constrained"


def _in_words(budget: Budget | None) -> str:
    if isinstance(budget, PerVariable):
        return f"{budget.evaluations:,} evaluations per variable"
    return f"{budget:,} evaluations" if budget else "full budget"


@dataclass(frozen=True)
class Part:
    """The rows, runs or summaries, that one source has for one setting."""

    source: str
    setting: Setting
    rows: pd.DataFrame
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Variant:
    """An algorithm as one of a family whose members differ only in the values of parameters."""

    family: str
    chosen: Mapping[str, object]
    defaults: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Comparison:
    """Everything that goes into one ranking.

    `rows` is in the order in which algorithms are shown. Its column `summary` is true where nothing was sampled, and
    `source` says where a row came from. `name` is the algorithm behind the label, and only the present version of a
    stored algorithm has one.
    """

    name: str
    setting: Setting
    rows: pd.DataFrame
    notes: tuple[str, ...] = ()
    planned: pd.MultiIndex | None = None  # the problems and dimensions that the study names
    variants: Mapping[str, Variant] = field(default_factory=dict)
    credits: tuple[str, ...] = ()  # for the published results among the rows

    @property
    def traced_blocks(self) -> int:
        """How many problems and dimensions have convergence to draw."""
        traced = self.rows.reindex(columns=["problem", "dimension", "trace_evaluations"]).dropna()
        return traced.groupby(["problem", "dimension"]).ngroups
