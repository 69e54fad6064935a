"""Composing the config with Hydra.

Hydra gets each file through its ConfigStore rather than from disk. Reading them itself, it would let heco's files
shadow the user's, lose `# @package _global_` after a byte-order mark, and take no file by path.
"""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from heco.errors import InputError, unknown
from heco.study.config import Config, checked
from heco.study.library import CONF, GROUPS, Library, is_definition
from heco.study.sweep_grammar import as_parameter, is_sweep
from heco.study.yaml_files import check_references, read
from heco.support.text import redact
from heco.support.values import RANGE, mapping

# Paths and URIs hold spaces, accents, = and ?, which Hydra's grammar would have the user quote twice.
VERBATIM = ("store", "output", "focus", "max_evaluations", "ray.address", "algorithm.label", "algorithm.function")
VERBATIM_LISTS = ("compare", "problems", "test_problems", "plots", "versions", "algorithms", "order", "ablation")


class Composer:
    """Also notes which keys were `given`, and the name of the `sweep`."""

    def __init__(self, library: Library, command: str = "launch") -> None:
        self.library = library
        self._tuning_keys = read(CONF / "tune.yaml") if command == "tune" else {}
        self.primary = read(CONF / "config.yaml") | self._tuning_keys
        self.defaults = {key: value for key, value in self.primary.items() if key != "defaults"}
        self.given: set[str] = set()
        self.sweep: str | None = None
        self._serial = itertools.count()

    def compose(self, overrides: Sequence[str], settings: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """`settings` are overrides that need no parsing."""
        for_hydra, verbatim = self._sort_out(overrides)
        verbatim = dict(settings or {}) | verbatim
        defaults = [self._primary_default(entry) for entry in self.primary["defaults"]]
        primary = self._register(None, self.primary | {"defaults": defaults})
        try:
            with _own_hydra():
                composed = compose(primary, for_hydra)
            for key, value in verbatim.items():
                OmegaConf.update(composed, key, value, merge=False, force_add=True)
            check_references(OmegaConf.to_container(composed))
            resolved: Any = OmegaConf.to_container(composed, resolve=True, throw_on_missing=True)
        except (HydraException, OmegaConfBaseException, RecursionError) as error:
            raise InputError(f"cannot compose the config: {_first_line(error)}") from None
        values = self.defaults | resolved
        self.library.define_algorithms(values, Path.cwd())
        return values

    def config(self, values: dict[str, Any]) -> Config:
        name = self.sweep
        if not name and "algorithm" in self.given:
            name = values["algorithm"].get("name")
        if self._tuning_keys:  # or each tuning of a user's function would replace the last one's file
            name = name or _function_name(values["algorithm"].get("function"))
            name = f"tune_{name or 'study'}"
        as_yaml = redact(_dump(values))
        config = checked(values, str(name or "study"), frozenset(self.given), as_yaml)
        return replace(config, tuning={key: values[key] for key in self._tuning_keys})

    def check_key(self, key: str) -> None:
        known = [*self.defaults, *GROUPS, "ray.address", "ray.cpus"]
        group, _, _ = key.partition(".")
        has_own_names = group in known and group in ("algorithm", "grid", "tables", "names", "space")
        if key not in known and not has_own_names:
            parameters = [f"algorithm.{name}" for name in read(CONF / "algorithm/heco_de.yaml")]
            raise unknown("key", key, known + parameters)

    def _sort_out(self, overrides: Sequence[str]) -> tuple[list[str], dict[str, Any]]:
        """The overrides as Hydra needs them, and the values that bypass its grammar.

        Keys are checked here, so + and ++ are never needed and never wrong.
        """
        last_of_each_key = {}
        for override in overrides:
            written_key, _, _ = override.partition("=")
            last_of_each_key[written_key.lstrip("+")] = override
        for_hydra = []
        verbatim: dict[str, Any] = {}
        for override in last_of_each_key.values():
            prefix, key, value = _split(override)
            self.check_key(key)
            if prefix == "~":
                for_hydra.append(override)
                continue
            self.given.add(key)
            if key in GROUPS:
                option = self._option(key, _unquoted(value), Path.cwd())
                for_hydra.append(f"{key}={option}")
            elif key.startswith("space.") and is_sweep(key, value):
                verbatim[key] = as_parameter(key, value)
            elif key in VERBATIM:
                verbatim[key] = None if value == "null" else _unquoted(value)
            elif key in VERBATIM_LISTS and "{" not in value:
                verbatim[key] = None if value == "null" else _items(value)
            elif _takes_a_list(key) and re.fullmatch(rf"\[?{RANGE}]?", _unquoted(value)):
                verbatim[key] = _unquoted(value).strip("[]")
            else:
                _refuse_several_values(override, key, value)
                for_hydra.append(f"++{key}={value}")
        return for_hydra, verbatim

    def _option(self, group: str, reference: Any, folder: Path, within: tuple[Path, ...] = ()) -> str:
        """Hand Hydra a suite, an algorithm or a sweep, and return the name under which it knows it.

        `within` has the sweeps that are being read, each of which includes the next.
        """
        if group != "sweep":
            return self._register(group, self.library.definition(group, reference, folder))
        path = self.library.find(group, reference, folder).resolve()
        if path in within:
            raise InputError(f"{path} includes itself")
        node = self._sweep(path, (*within, path))
        self.sweep = path.stem
        return self._register(group, node)

    def _sweep(self, path: Path, within: tuple[Path, ...]) -> dict[str, Any]:
        node = read(path)
        mapping(str(path), node, [*self.defaults, "defaults", "suite", "algorithm"])
        for key in ("grid", "tables", "names", "ray", "space"):
            mapping(f"{key} in {path}", node.get(key))
        self.library.define_algorithms(node, path.parent)
        entries = node.pop("defaults", None) or []
        if not isinstance(entries, list):
            raise InputError(f"defaults in {path} must be a list")

        for group in ("suite", "algorithm"):
            written = node.get(group)
            if isinstance(written, dict) and not is_definition(written):
                self.given.update(f"{group}.{key}" for key in written)
                continue
            node.pop(group, None)
            if written is not None:
                entries.append({group: written})
        self.given.update(node.keys() - {"suite", "algorithm"})
        return node | {"defaults": self._sweep_defaults(entries, path.parent, within)}

    def _sweep_defaults(self, entries: list[Any], folder: Path, within: tuple[Path, ...]) -> list[Any]:
        """A sweep's defaults list, in the order that Hydra demands."""
        included = []
        chosen = []
        for entry in entries:
            if entry == "_self_":
                continue
            group, reference = _group_and_reference(entry)
            option = self._option(group, reference, folder, within)
            if group == "sweep":
                included.append(option)
            else:
                self.given.add(group)
                chosen.append({f"override /{group}": option})
        return [*included, "_self_", *chosen]

    def _primary_default(self, entry: Any) -> Any:
        if entry == "_self_":
            return entry
        group, reference = _group_and_reference(entry)
        if reference is None:
            return entry
        return {group: self._option(group, reference, CONF)}

    def _register(self, group: str | None, node: dict[str, Any]) -> str:
        name = f"heco_{next(self._serial)}"
        package = "_global_" if group == "sweep" else None
        ConfigStore.instance().store(name, node, group, package=package)
        return name


def _function_name(function: Any) -> str:
    """Of the object, or of a reference such as mine.py or mine:search."""
    if isinstance(function, str):
        return Path(function.rpartition(":")[2]).stem
    return getattr(function, "__name__", "")


def _group_and_reference(entry: Any) -> tuple[str, Any]:
    """Of an entry in a defaults list. A bare name is that of a sweep."""
    if not isinstance(entry, dict) or len(entry) != 1:
        return "sweep", entry
    ((key, reference),) = entry.items()
    group = str(key).removeprefix("override").strip(" /")
    if group not in GROUPS:
        raise unknown("group in defaults", group, GROUPS)
    return group, reference


def _split(override: str) -> tuple[str, str, str]:
    """Its prefix, key and value."""
    match = re.fullmatch(r"(\+{0,2}|~)([^=\s]+)(?:=(.*))?", override, re.DOTALL)
    if not match:
        raise InputError(f"{override!r} is not of the form key=value")
    prefix, key, value = match.groups()
    if value is None and prefix != "~":
        raise InputError(f"{override!r} is not of the form key=value; a list is written 'key=[a,b]', in quotes")
    return prefix, key, value


def _items(value: str) -> list[str]:
    inside = value.removeprefix("[").removesuffix("]")
    items = re.findall(r"""\s*('[^']*'|"[^"]*"|[^,]+)""", inside)
    return [_unquoted(item) for item in items if item.strip()]


def _takes_a_list(key: str) -> bool:
    *parents, _ = key.split(".")
    return key == "dimensions" or "grid" in parents


def _refuse_several_values(override: str, key: str, value: str) -> None:
    """Hydra's multirun would launch once for each. Here a grid does that job."""
    if not is_sweep(key, value):
        return
    if not (_takes_a_list(key) or key.startswith("algorithm.")):
        raise InputError(f"{override!r} has several values, and {key} takes one")
    choices = re.sub(r"^choice\((.*)\)$", r"\1", value)
    if re.fullmatch(RANGE, value):
        example = value
    elif "(" in choices:
        example = "[a,b]"
    else:
        example = f"[{choices}]"
    grid_key = key.replace("algorithm.", "grid.")
    raise InputError(f"{override!r} has several values: write '{grid_key}={example}'")


def _unquoted(value: str) -> str:
    value = value.strip()
    quoted = re.fullmatch(r"""(['"])(.*)\1""", value, re.DOTALL)
    return quoted[2] if quoted else value


def _first_line(error: BaseException) -> str:
    """Of the error that began it all."""
    while earlier := error.__cause__ or error.__context__:
        error = earlier
    line, _, _ = str(error).strip().partition("\n")
    key = getattr(error, "full_key", None)
    return f"{key}: {line}" if key else line


@contextmanager
def _own_hydra() -> Iterator[None]:
    """The caller may be a Hydra application itself."""
    state = GlobalHydra.instance()
    callers = state.hydra
    state.hydra = None
    try:
        with initialize(config_path=None, version_base="1.3"):
            yield
    finally:
        GlobalHydra.instance().hydra = callers


class _Dumper(yaml.SafeDumper):
    """Writes a function object as its name."""

    def represent_by_name(self, value: object) -> yaml.Node:
        name = getattr(value, "__name__", type(value).__name__)
        return self.represent_str(f"<{name}>")


_Dumper.add_multi_representer(object, _Dumper.represent_by_name)


def _dump(values: dict[str, Any]) -> str:
    return yaml.dump(values, None, _Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=10_000)
