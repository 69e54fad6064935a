"""Everything that is read for an analysis, before any of it is grouped."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from heco.analysis.comparison import Setting, Variant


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
    rows: pd.DataFrame | None = None
    unavailable: str = ""


@dataclass(frozen=True)
class Seat:
    """One algorithm of a table that a study names."""

    label: str
    stored_label: str
    variant: Variant
    ids: list[str]


@dataclass(frozen=True)
class Plan:
    """A table that a study names."""

    name: str
    setting: Setting
    blocks: pd.MultiIndex
    seats: list[Seat]
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Material:
    """With no `plans`, all of it is to be compared."""

    store: Source
    files: list[Source]
    published: Mapping[str, Published]  # by suite
    plans: list[Plan]
    defaults: Mapping[tuple, Mapping] = field(default_factory=dict)  # by built-in label, suite and dimension
