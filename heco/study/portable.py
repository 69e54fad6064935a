"""A study as a sweep file and the code beside it, which name nothing of this machine."""

import glob
import re
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

import yaml

from heco.bridges import adapters, programs
from heco.bridges.identity.snapshot import Source
from heco.bridges.programs.program import locate
from heco.bridges.python.isolation import isolated
from heco.errors import InputError
from heco.study.config import FOLDER
from heco.study.entrants import entrant
from heco.study.library import CONF
from heco.study.plan import Study
from heco.support.values import key_of

SWEEP, STORE = "study.yaml", "store"


def files_of(study: Study) -> dict[str, bytes]:
    """By relative path. The suite and each algorithm of the user's get a folder."""
    config, files = study.config, dict[str, bytes]()
    entries = {key_of(entry): entry for table in config.tables for entry in table.algorithms}
    algorithms = {key: _algorithm(entry, study, files) for key, entry in entries.items()}
    tables = {
        table.name: {"algorithms": [algorithms[key_of(entry)] for entry in table.algorithms]}
        | ({"grid": {key: list(values) for key, values in table.grid.items()}} if table.grid else {})
        for table in config.tables
    }
    instances = {problem.instance for problem in study.problems}
    per_variable = config.evaluations_per_variable
    sweep = {
        "suite": _suite(study, files),
        "problems": list(dict.fromkeys(problem.name for problem in study.problems)),
        "dimensions": list(config.dimensions or ()),
        "instance": instances.pop() if len(instances) == 1 else config.instance,  # `auto` may choose another elsewhere
        "runs": config.runs,
        "seed": config.seed,
        "max_evaluations": f"{per_variable}*D" if per_variable else config.max_evaluations,
        "samples": config.samples,
        "tables": tables,
        "algorithm": config.parameters,
        "store": STORE,
        "output": "report",
        "focus": config.focus,
        "score": config.score,
        "plots": list(config.plots),
        "precision": config.precision,
    }
    sweep = {key: value for key, value in sweep.items() if value not in (None, [], {})}
    return files | {SWEEP: _dump(sweep | {"compare": [name for name in config.compare if name == "published"]})}


def _algorithm(entry: dict[str, Any], study: Study, files: dict[str, bytes]) -> Any:
    plain = {key: value for key, value in entry.items() if key != FOLDER and value is not None}
    if FOLDER not in entry:
        return plain
    if entry.get("name") in adapters.NAMES and Path(entry[FOLDER]).is_relative_to(CONF):
        return {key: value for key, value in plain.items() if key != "function"}
    with isolated():
        recipe = entrant(entry, study.problems[0]).recipe
        plain["name"] = recipe.built.name
    kind = programs.kind_of(entry) or "function"
    if kind == "command":
        plain[kind] = _command(entry[kind], recipe.files, Path(entry[FOLDER]))
    else:
        plain[kind] = PureWindowsPath(entry[kind]).name
    number = sum(name.endswith("/algorithm.yaml") for name in files) + 1
    stem = re.sub(r"[^\w-]+", "_", plain["name"])
    return _add(f"code/{number}-{stem}/algorithm.yaml", plain, recipe.files, files, imported=kind == "function")


def _command(words: Any, sources: Mapping[str, Source], folder: Path) -> list[str]:
    places = {Path(source.origin): name for name, source in sources.items()}
    first, *rest = map(str, words if isinstance(words, list) else [words])
    own = places.get(locate(first, folder) or Path())
    arguments = (places.get(locate(word, folder) or Path(), word) for word in rest)
    return [f"./{own}" if own else Path(first).name, *arguments]


def _suite(study: Study, files: dict[str, bytes]) -> str:
    suite = study.config.suite
    if FOLDER not in suite:
        return suite["name"]
    sources: dict[str, Source] = {}
    for name, source in (item for cell in study.cells for item in cell.problem_recipe.files.items()):
        if sources.setdefault(name, source).content != source.content:
            raise InputError(f"the suite has two different files called {name}: rename one")
    names = {problem.name for problem in study.problems}
    problems = {
        name: entry | {"function": PureWindowsPath(entry["function"]).name}
        for name, entry in suite["problems"].items()
        if str(name) in names
    }
    plain = {key: value for key, value in suite.items() if key != FOLDER}
    plain |= {"name": study.problems[0].suite, "problems": problems}
    return _add("code/problems/suite.yaml", plain, sources, files, imported=True)


def _add(
    path: str, node: dict[str, Any], sources: Mapping[str, Source], files: dict[str, bytes], imported: bool
) -> str:
    """If they are `imported`, modules are found without being listed."""
    listed = [glob.escape(name) for name in sources if not (imported and name.endswith(".py"))]
    if node.pop("files", None) and listed:
        node["files"] = listed
    files.update({f"{path.rpartition('/')[0]}/{name}": source.content for name, source in sources.items()})
    files[path] = _dump(node)
    return path


def _dump(node: dict[str, Any]) -> bytes:
    text = yaml.safe_dump(node, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120)
    return text.replace("${", r"\${").encode()
