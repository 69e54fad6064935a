"""Reviews are double-blind, and a path names its owner. So a report shows a file's name and never its folder."""

import re
from dataclasses import replace
from typing import Any

import yaml

from heco.analysis.comparison import Comparison

PLACES = ("store", "output", "ray")  # keys that say where a study ran, and decide nothing of its result
FILES = ("compare", "files", "function", "library", "matlab", "command")
_START = r"(?:(?<![^\s'\"`(\[=,])(?:~[\w.-]*/|\.\./|(?:file://)?/(?=[\w.])|\\\\)|\b[A-Za-z]:[\\/](?!/))"
_FOLDER = r"(?:[^\\/\s,;:\"=]| (?![ ~/\\]))+[\\/]+"  # it may hold spaces, but not the start of the next path
_FOLDERS = re.compile(f"{_START}(?:{_FOLDER})*")


def without_folders(text: str) -> str:
    """Every path in `text` that leads out of the working folder is cut down to its last part."""
    return _FOLDERS.sub("", text)


def anonymous_config(config: str) -> str:
    kept = {key: value for key, value in yaml.safe_load(config).items() if key not in PLACES}
    values = _anonymous(kept, is_file=False)
    return yaml.safe_dump(values, sort_keys=False, allow_unicode=True, default_flow_style=None, width=10_000)


def anonymous_labels(comparison: Comparison) -> Comparison:
    """A label holds a path when a parameter is one, or when two files' results had to be told apart."""
    labels = list(comparison.rows["algorithm"].unique())
    names: dict[str, str] = {}
    for label in (label for label in labels if without_folders(label) != label):
        name, copy = without_folders(label), 1
        while name in (*labels, *names.values()):
            name = f"{without_folders(label)} ({(copy := copy + 1)})"
        names[label] = name
    if not names:
        return comparison
    variants = {
        names.get(label, label): replace(
            variant,
            family=without_folders(variant.family),
            chosen=_anonymous(dict(variant.chosen), is_file=False),
            defaults=_anonymous(dict(variant.defaults), is_file=False),
        )
        for label, variant in comparison.variants.items()
    }
    return replace(comparison, rows=comparison.rows.replace({"algorithm": names}), variants=variants)


def _anonymous(value: Any, is_file: bool) -> Any:
    if isinstance(value, dict):
        return {key: _anonymous(own, key in FILES) for key, own in value.items() if key != "_folder"}
    if isinstance(value, list):
        return [_anonymous(own, is_file) for own in value]
    if isinstance(value, str):
        return (
            re.split(r"[\\/]", value.rstrip("\\/"))[-1] if is_file or _FOLDERS.match(value) else without_folders(value)
        )
    return value
