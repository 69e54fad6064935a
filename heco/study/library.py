"""Finding the YAML files of the groups suite, algorithm and sweep: the user's first, then heco's."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from heco.bridges import programs
from heco.errors import InputError, unknown
from heco.study.config import FOLDER, parameters_in
from heco.study.yaml_files import read
from heco.support.values import mapping, several, text

GROUPS = ("algorithm", "suite", "sweep")
SUFFIXES = (".yaml", ".yml")
PACKAGE = Path(__file__).parents[1]
CONF = PACKAGE / "conf" if (PACKAGE / "conf").is_dir() else PACKAGE.parent / "conf"  # in a wheel, else in a checkout


class Library:
    def __init__(self, config_dirs: Sequence[Path] = ()) -> None:
        self.folders = [*(folder.expanduser().absolute() for folder in config_dirs), CONF]
        for folder in self.folders:
            if not folder.is_dir():
                raise InputError(f"--config-dir {folder} is not a folder")

    def options(self, group: str) -> dict[str, Path]:
        files = (file for folder in reversed(self.folders) for file in sorted((folder / group).glob("[!.]*")))
        return {file.stem: file for file in files if file.suffix.lower() in SUFFIXES}

    def find(self, group: str, reference: Any, folder: Path) -> Path:
        """The file that a name stands for, or a path from `folder`."""
        name, options = text(group, reference), self.options(group)
        if Path(name).suffix.lower() in SUFFIXES:
            if (path := folder / Path(name).expanduser()).exists():
                return path
            if name.rpartition(".")[0] not in options:
                raise InputError(f"the {group} file {path} does not exist")
            name = name.rpartition(".")[0]
        for file in (options.get(name), options.get(name.lower()), *(folder / f"{name}{end}" for end in SUFFIXES)):
            if file and file.is_file():
                return file
        raise unknown(group, name, options)

    def definition(self, group: str, reference: Any, folder: Path) -> dict[str, Any]:
        """A suite or an algorithm, given by name, by path, in place, or (an algorithm) as its code."""
        name = None
        if isinstance(reference, dict):
            node = reference
            if group == "algorithm" and "function" not in node and "name" in node and not programs.kind_of(node):
                own = {key: value for key, value in node.items() if key != "name"}
                return self.definition(group, text("name", node["name"]), folder) | own
        elif group == "algorithm" and (program := programs.entry_for(str(reference))):
            node = program
        elif group == "algorithm" and re.search(r"(:[\w.]+|\.py)$", str(reference)):
            node = {"function": reference}
        else:
            path = self.find(group, reference, folder)
            node, name, folder = read(path), path.stem, path.parent
        if is_program := group == "algorithm" and programs.kind_of(node):
            node = {programs.DECLARED: parameters_in(node)} | node
        if "function" in node or "problems" in node or is_program:
            return {FOLDER: str(folder)} | node | {"name": node.get("name") or name}
        return node

    @staticmethod
    def is_definition(node: dict[str, Any]) -> bool:
        """Rather than changes to the suite or the algorithm that is already chosen."""
        return bool(node.keys() & {"name", "function", "problems", *programs.KINDS})

    def define_algorithms(self, node: dict[str, Any], folder: Path) -> None:
        """Replace the references in a sweep's lists of algorithms by what they refer to."""
        for table in (node, *mapping("tables", node.get("tables")).values()):
            if isinstance(table, dict) and table.get("algorithms") is not None:
                table["algorithms"] = [
                    mapping("algorithms", self.definition("algorithm", reference, folder), nulls=True)
                    for reference in several("algorithms", table["algorithms"])
                ]


def summary(path: Path) -> str:
    """The first comment of a file, which by custom says what it is."""
    lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    return next((line.lstrip("# ") for line in lines if line.startswith("#") and "@package" not in line), "")
