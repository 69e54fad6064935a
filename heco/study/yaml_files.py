"""Reading a YAML file as people save it, within limits that keep a few lines from growing without end."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from heco.errors import InputError
from heco.support.text import decode

LARGEST_FILE = 2**20  # bytes
MOST_VALUES = 50_000  # with every alias and ${reference} written out
DEEPEST = 20

_LAST_NAME = re.compile(r"\$\{[^${}]*?([\w-]+)\]?\s*\}")  # the b of ${a.b}


def read(path: Path) -> dict[str, Any]:
    try:
        source = _text(path)
        _check_extent(source, path)
        if not isinstance(yaml.compose(source, yaml.SafeLoader), yaml.MappingNode):
            raise InputError(f"{path} must hold lines of `key: value`")
        node = OmegaConf.to_container(OmegaConf.create(source))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}, line {line}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, OmegaConfBaseException, RecursionError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{path} is not valid YAML: {cause}") from None
    if "\ufffd" in str(node):
        raise InputError(f"{path} is not in UTF-8: save it as that")
    assert isinstance(node, dict)
    return {str(key): value for key, value in node.items()}


def check_references(config: Any) -> None:
    """Refuse a config that its ${references} would blow up. Each counts as the largest value with its last name."""
    by_name = defaultdict(list)
    for name, value in _entries(config):
        by_name[name].append(value)
    open_names = set()

    @cache
    def size_of_name(name: str) -> int:
        if name in open_names:  # another key of that name, or a cycle, which OmegaConf reports
            return 0
        open_names.add(name)
        return max(map(size, by_name[name]), default=0)

    def size(value: Any) -> int:
        if isinstance(value, dict | list):
            return 1 + sum(size(item) for _, item in _children(value))
        return 1 + sum(size_of_name(name) for name in _LAST_NAME.findall(str(value)))

    if size(config) > MOST_VALUES:
        raise InputError(f"the config has over {MOST_VALUES:,} values once its ${{references}} are written out")


def _entries(value: Any) -> Iterator[tuple[str, Any]]:
    """At every depth."""
    if isinstance(value, dict | list):
        for name, item in _children(value):
            yield str(name), item
            yield from _entries(item)


def _children(node: dict | list) -> Iterable[tuple[Any, Any]]:
    return node.items() if isinstance(node, dict) else enumerate(node)


def _text(path: Path) -> str:
    with path.open("rb") as file:
        content = file.read(LARGEST_FILE + 1)
    if len(content) > LARGEST_FILE:
        raise InputError(f"{path} has over {LARGEST_FILE // 2**20} MiB, the limit for YAML")
    try:
        source = decode(content)
    except UnicodeDecodeError:  # a legacy code page is harmless as long as it shows only in comments
        source = content.decode(errors="replace")
    return source.replace("\u00a0", " ").rstrip("\x1a\0")  # from a web page, and from old editors


def _check_extent(source: str, path: Path) -> None:
    """Counts while it parses, so nothing is built."""
    count = 0
    sizes: dict[str | None, int] = {}  # by anchor
    opened: list[tuple[str | None, int]] = []  # the anchor of each unfinished collection, and the count before it
    for event in yaml.parse(source, yaml.SafeLoader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = count - before
        if isinstance(event, yaml.AliasEvent):
            count += sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.NodeEvent):
            count += 1
        if len(opened) > DEEPEST:
            raise InputError(f"{path} is nested over {DEEPEST} levels deep")
        if count > MOST_VALUES:
            raise InputError(f"{path} has over {MOST_VALUES:,} values, counting each use of an alias")
