"""The keywords of `run_study` and `analyze_study`. Hydra composes the rest, but can hold no function."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from heco.bridges.identity.origins import name_of
from heco.errors import InputError
from heco.study.compose import Composer
from heco.study.config import NOT_PARAMETERS, Config
from heco.study.library import Library
from heco.study.yaml_files import DEEPEST, MOST_VALUES
from heco.support.values import key_of, mapping, several, text

_MERGED = ("grid", "tables", "ray")  # with what the sweep has, as Hydra does with mappings


def config_of(keywords: Mapping[str, Any]) -> Config:
    settings = {key: _plain(key, value) for key, value in keywords.items()}
    folders = several("config_dir", folder, text) if (folder := settings.pop("config_dir", None)) else ()
    library = Library(list(map(Path, folders)))
    composer = Composer(library)
    for key in settings:
        composer.check_key(key)
    sweep = settings.pop("sweep", None)
    numbers = {key: value for key, value in settings.items() if isinstance(value, int | float) and "." not in key}
    values = composer.compose([] if sweep is None else [f"sweep='{text('sweep', sweep)}'"], numbers)  # for ${runs}

    for key in sorted(settings, key=lambda key: "." in key):
        _set(values, key, settings[key], composer)
    for table in (values, *mapping("tables", values["tables"]).values()):
        if isinstance(table, dict) and table.get("algorithms") is not None:
            table["algorithms"] = _line_up(table["algorithms"], library)
    library.define_algorithms(values, Path.cwd())
    return composer.config(values)


def _set(values: dict[str, Any], key: str, value: Any, composer: Composer) -> None:
    group, _, rest = key.partition(".")
    for name in reversed(rest.split(".") if rest else ()):
        value = {name: value}
    if value is None and (group in ("suite", "algorithm", "algorithms") or group in _MERGED):
        return
    if group == "algorithm" and isinstance(value, dict) and (rest or not composer.library.is_definition(value)):
        composer.given.update(f"algorithm.{name}" for name in value)
        values[group] = values[group] | value
        return
    composer.given.add(group)
    if group in ("suite", "algorithm"):
        value = composer.library.definition(group, _entry(value) if group == "algorithm" else value, Path.cwd())
    values[group] = mapping(group, values[group]) | mapping(group, value) if group in _MERGED else value


def _line_up(algorithms: Any, library: Library) -> list[Any]:
    """A list, or a dict by label. Different functions of one name, such as lambdas, are numbered."""
    if isinstance(algorithms, dict) and not library.is_definition(algorithms):
        defined = {label: library.definition("algorithm", _entry(one), Path.cwd()) for label, one in algorithms.items()}
        return [entry | {"label": label} for label, entry in defined.items()]
    entries = [_entry(one) for one in several("algorithms", algorithms)]
    numbers: dict[str, int] = {}
    counts: Counter[str] = Counter()
    for entry in entries:
        if isinstance(entry, dict) and callable(entry.get("function")) and not entry.keys() & {"label", "name"}:
            name, key = name_of(entry["function"]), key_of(entry["function"])
            if key not in numbers:
                counts[name] += 1
                numbers[key] = counts[name]
            if numbers[key] > 1:
                entry["label"] = f"{name} {numbers[key]}"
    return entries


def _entry(algorithm: Any) -> Any:
    """The numbers and words that a `partial` binds become parameters, so that labels and tables show them."""
    entry = {"function": algorithm} if callable(algorithm) else algorithm
    if not (isinstance(entry, dict) and type(bound := entry.get("function")) is partial and not bound.args):
        return entry
    simple = (bool, int, float, str, np.integer, np.floating)
    lifted = {key: item for key, item in bound.keywords.items() if isinstance(item, simple)}
    lifted = {key: _plain(key, item) for key, item in lifted.items() if key not in NOT_PARAMETERS}
    kept = {key: item for key, item in bound.keywords.items() if key not in lifted}
    return lifted | entry | {"function": partial(bound.func, **kept) if kept else bound.func}


def _plain(key: str, value: Any, depth: int = 0) -> Any:
    """As it would be had it been written in YAML. Functions stay as they are."""
    if depth > DEEPEST:
        raise InputError(f"{key} is nested over {DEEPEST} levels deep")
    if isinstance(value, np.ndarray | np.generic):
        return _plain(key, value.tolist(), depth + 1)
    if callable(value) or isinstance(value, bytes):
        return value
    if isinstance(value, os.PathLike | str):
        return str(os.fspath(value))
    if isinstance(value, timedelta):
        return value.total_seconds()
    if hasattr(value, "lb") and hasattr(value, "ub"):  # SciPy's Bounds
        return np.column_stack(np.broadcast_arrays(value.lb, value.ub)).tolist()
    if isinstance(value, Mapping):
        return {name: _plain(key, item, depth + 1) for name, item in value.items()}
    if not isinstance(value, Iterable):
        return value
    items = [_plain(key, item, depth + 1) for item, _ in zip(value, range(MOST_VALUES + 1), strict=False)]
    if len(items) > MOST_VALUES:
        raise InputError(f"{key} has over {MOST_VALUES:,} values")
    return sorted(items, key=repr) if isinstance(value, set | frozenset) else items
