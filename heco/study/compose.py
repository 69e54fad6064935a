"""Composing the config with Hydra.

Hydra gets each file through its ConfigStore rather than from disk. Reading them itself, it would let heco's files
shadow the user's, lose `# @package _global_` after a byte-order mark, and take no file by path.
"""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from heco.errors import InputError, unknown
from heco.study.config import Config, checked
from heco.study.library import CONF, GROUPS, Library
from heco.study.yaml_files import check_references, read
from heco.support.text import redact
from heco.support.values import RANGE, mapping

# Paths and URIs hold spaces, accents, = and ?, which Hydra's grammar would have the user quote twice.
VERBATIM = ("store", "output", "focus", "max_evaluations", "ray.address", "algorithm.label", "algorithm.function")
VERBATIM_LISTS = ("compare", "problems", "plots", "versions")


class Composer:
    def __init__(self, library: Library) -> None:
        self.library = library
        self.primary = read(CONF / "config.yaml")
        self.defaults = {key: value for key, value in self.primary.items() if key != "defaults"}
        self.given: set[str] = set()
        self.sweep: str | None = None
        self._serial = itertools.count()

    def compose(self, overrides: Sequence[str], settings: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """`settings` are overrides that need no parsing."""
        verbatim = dict(settings or {})
        last = {override.partition("=")[0].lstrip("+"): override for override in overrides}  # of each key
        for_hydra = [rewritten for override in last.values() if (rewritten := self._rewrite(override, verbatim))]
        primary = self.primary | {"defaults": [self._default(entry, CONF) for entry in self.primary["defaults"]]}
        try:
            with _own_hydra():
                composed = compose(self._register(None, primary), for_hydra)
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
        name = self.sweep or (values["algorithm"].get("name") if "algorithm" in self.given else None) or "study"
        return checked(values, str(name), frozenset(self.given), redact(_dump(values)))

    def check_key(self, key: str) -> None:
        known = [*self.defaults, *GROUPS, "ray.address", "ray.cpus"]
        if key not in known and key.partition(".")[0] not in ("algorithm", "grid", "tables"):
            parameters = (f"algorithm.{name}" for name in read(CONF / "algorithm/heco_de.yaml"))
            raise unknown("key", key, [*known, *parameters])

    def _rewrite(self, override: str, verbatim: dict[str, Any]) -> str | None:
        """The override as Hydra needs it. Keys are checked here, so + and ++ are never needed and never wrong."""
        if not (match := re.fullmatch(r"(\+{0,2}|~)([^=\s]+)(?:=(.*))?", override, re.DOTALL)):
            raise InputError(f"{override!r} is not of the form key=value")
        prefix, key, value = match.groups()
        if value is None and prefix != "~":
            raise InputError(f"{override!r} is not of the form key=value; a list is written 'key=[a,b]', in quotes")
        self.check_key(key)
        if prefix == "~":
            return override
        self.given.add(key)
        if key in GROUPS:
            return f"{key}={self._option(key, _unquoted(value), Path.cwd())}"
        if key in VERBATIM:
            verbatim[key] = None if value == "null" else _unquoted(value)
            return None
        if key in (*VERBATIM_LISTS, "algorithms") and "{" not in value:
            items = re.findall(r"""\s*('[^']*'|"[^"]*"|[^,]+)""", value.removeprefix("[").removesuffix("]"))
            verbatim[key] = None if value == "null" else [_unquoted(item) for item in items if item.strip()]
            return None
        is_list = key == "dimensions" or "grid" in key.split(".")[:-1]
        if is_list and re.fullmatch(rf"\[?{RANGE}]?", _unquoted(value)):
            verbatim[key] = _unquoted(value).strip("[]")
            return None
        try:
            swept = OverridesParser.create().parse_override(f"{key}={value}").is_sweep_override()
        except (HydraException, RecursionError):
            raise InputError(f"cannot read the value in {override!r:.200}") from None
        if not swept:
            return f"++{key}={value}"
        if not (is_list or key.startswith("algorithm.")):
            raise InputError(f"{override!r} has several values, and {key} takes one")
        choices = re.sub(r"^choice\((.*)\)$", r"\1", value)
        listed = value if re.fullmatch(RANGE, value) else "[a,b]" if "(" in choices else f"[{choices}]"
        raise InputError(f"{override!r} has several values: write '{key.replace('algorithm.', 'grid.')}={listed}'")

    def _option(self, group: str, reference: Any, folder: Path, within: tuple[Path, ...] = ()) -> str:
        """Hand Hydra a suite, an algorithm or a sweep, and return the name under which it knows it."""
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
        for key in ("grid", "tables", "ray"):
            mapping(f"{key} in {path}", node.get(key))
        self.library.define_algorithms(node, path.parent)
        entries = node.pop("defaults", None) or []
        if not isinstance(entries, list):
            raise InputError(f"defaults in {path} must be a list")
        for group in ("suite", "algorithm"):
            written = node.get(group)
            if isinstance(written, dict) and not self.library.is_definition(written):
                self.given.update(f"{group}.{key}" for key in written)
            elif group in node and node.pop(group) is not None:
                entries.append({group: written})
        self.given.update(node.keys() - {"suite", "algorithm"})
        defaults = [self._default(entry, path.parent, within) for entry in entries if entry != "_self_"]
        included, chosen = ([entry for entry in defaults if isinstance(entry, kind)] for kind in (str, dict))
        return node | {"defaults": [*included, "_self_", *chosen]}  # the order that Hydra demands

    def _default(self, entry: Any, folder: Path, within: tuple[Path, ...] = ()) -> Any:
        """An entry of a defaults list, in the primary config or (`within`) in a sweep."""
        if not isinstance(entry, dict) or len(entry) != 1:
            return entry if entry == "_self_" else self._option("sweep", entry, folder, within)
        ((key, reference),) = entry.items()
        if (group := str(key).removeprefix("override").strip(" /")) not in GROUPS:
            raise unknown("group in defaults", group, GROUPS)
        if not within:
            return {group: reference and self._option(group, reference, folder)}
        if group == "sweep":
            return self._option(group, reference, folder, within)
        self.given.add(group)
        return {f"override /{group}": self._option(group, reference, folder)}

    def _register(self, group: str | None, node: dict[str, Any]) -> str:
        name = f"heco_{next(self._serial)}"
        ConfigStore.instance().store(name, node, group, package="_global_" if group == "sweep" else None)
        return name


def _unquoted(value: str) -> str:
    value = value.strip()
    return value[1:-1] if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"" else value


def _first_line(error: BaseException) -> str:
    while error.__cause__ or error.__context__:
        error = error.__cause__ or error.__context__ or error
    key = getattr(error, "full_key", None)
    return (f"{key}: " if key else "") + str(error).strip().partition("\n")[0]


@contextmanager
def _own_hydra() -> Iterator[None]:
    """The caller may be a Hydra application itself."""
    callers, GlobalHydra.instance().hydra = GlobalHydra.instance().hydra, None
    try:
        with initialize(config_path=None, version_base="1.3"):
            yield
    finally:
        GlobalHydra.instance().hydra = callers


class _Dumper(yaml.SafeDumper):
    """Writes a function object as its name."""


_Dumper.add_multi_representer(
    object, lambda dumper, value: dumper.represent_str(f"<{getattr(value, '__name__', type(value).__name__)}>")
)


def _dump(values: dict[str, Any]) -> str:
    return yaml.dump(values, None, _Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=10_000)
