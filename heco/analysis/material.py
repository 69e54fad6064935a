"""Everything that is read for an analysis, before any of it is grouped."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from heco.analysis.comparison import Setting, Variant
from heco.analysis.identity import BLOCK


@dataclass(frozen=True)
class Source:
    """The runs or summaries of the store or of one compare file."""

    name: str
    rows: pd.DataFrame
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Published:
    """The results that come with a suite. `rows` is None where no table can use them, or they are `unavailable`."""

    title: str
    setting: Setting
    credit: str
    caveats: Mapping[tuple[str, ...], str] = field(default_factory=dict)  # by the problems concerned; () is all
    rows: pd.DataFrame | None = None
    unavailable: str = ""


@dataclass(frozen=True)
class Seat:
    """One algorithm of a table that a study names."""

    label: str
    stored_labels: list[str]  # a default may differ from problem to problem
    revision: str
    variant: Variant
    ids: pd.Series


@dataclass(frozen=True)
class Plan:
    """A table that a study names."""

    name: str
    setting: Setting
    budgets: Mapping[tuple[str, int], int]  # by problem and dimension
    seats: list[Seat]
    notes: tuple[str, ...] = ()

    @property
    def blocks(self) -> pd.MultiIndex:
        return pd.MultiIndex.from_tuples(list(self.budgets), names=BLOCK)


@dataclass(frozen=True)
class Material:
    """With no `plans`, all of it is to be compared."""

    store: Source
    files: list[Source]
    published: Mapping[str, Published]  # by suite
    plans: list[Plan]
    failures: pd.DataFrame
    launches: pd.DataFrame  # when each version of an algorithm or a problem was last launched
    versions: tuple[str, ...] = ()  # to be ranked beside the present ones
    published_alone: bool = False  # they are wanted even if nothing stands beside them
    defaults: Mapping[tuple, Mapping] = field(default_factory=dict)  # by built-in label, suite and dimension
