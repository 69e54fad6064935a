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
    keys = yaml.safe_load(config)
    kept = {key: value for key, value in keys.items() if key not in PLACES}
    return yaml.safe_dump(_anonymous(kept), sort_keys=False, allow_unicode=True, default_flow_style=None, width=10_000)


def anonymous_labels(comparison: Comparison) -> Comparison:
    """A label holds a path when a parameter is one, or when two files' results had to be told apart."""
    labels = list(comparison.rows["algorithm"].unique())
    new_labels: dict[str, str] = {}
    for label in labels:
        short = without_folders(label)
        if short == label:
            continue
        new_label = short
        copy = 1
        while new_label in labels or new_label in new_labels.values():
            copy += 1
            new_label = f"{short} ({copy})"
        new_labels[label] = new_label
    if not new_labels:
        return comparison

    variants = {}
    for label, variant in comparison.variants.items():
        chosen = _anonymous(dict(variant.chosen))
        defaults = _anonymous(dict(variant.defaults))
        variants[label] = replace(variant, family=without_folders(variant.family), chosen=chosen, defaults=defaults)
    return replace(comparison, variants=variants).renamed(new_labels)


def _anonymous(value: Any, is_file: bool = False) -> Any:
    if isinstance(value, dict):
        kept = {}
        for key, item in value.items():
            if key != "_folder":
                kept[key] = _anonymous(item, key in FILES)
        return kept
    if isinstance(value, list):
        return [_anonymous(item, is_file) for item in value]
    if not isinstance(value, str):
        return value
    if is_file or _FOLDERS.match(value):
        return re.split(r"[\\/]", value.rstrip("\\/"))[-1]
    return without_folders(value)
