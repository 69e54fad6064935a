"""A user's function, given by name or as an object: its identity, and a fresh copy of it for every run."""

import hashlib
import inspect
import linecache
import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path
from types import ModuleType
from typing import Any

from numba.extending import is_jitted

from heco.bridges.identity.code import LARGEST_FILES, Code, declared, gather, load
from heco.bridges.identity.fingerprint import Fingerprint
from heco.bridges.identity.origins import name_of
from heco.bridges.identity.snapshot import Modules
from heco.bridges.python import by_value
from heco.bridges.python.generators import GENERATOR, reseed
from heco.bridges.python.isolation import isolated
from heco.errors import InputError, unknown

Function = Callable[..., Any]


@dataclass(frozen=True, eq=False)
class UserFunction:
    name: str
    identity: str
    code: Code  # of an object: only the modules that it imports when it runs, and its declared files
    imports: frozenset[str]  # the libraries that it needs
    pickled: bytes | None = None
    listings: dict[str, list[str]] = field(default_factory=dict)  # the lines of an object's files, for tracebacks
    _compiled: list[Function] = field(default_factory=list, init=False)

    def as_problem(self) -> Function:
        function, modules, _ = self._fresh()
        if not is_jitted(function):
            return modules.around(function)
        self._compiled[:] = self._compiled or [function]  # it can keep no state, so the first copy serves every run
        return self._compiled[0]

    def as_algorithm(self) -> Function:
        """A generator that it keeps in a global would start every run alike, so each run seeds it anew."""
        function, modules, generators = self._fresh()

        @wraps(function, updated=())
        def search(*task: Any, **parameters: Any) -> Any:
            reseed(generators)
            return function(*task, **parameters)

        return modules.around(search)

    def _fresh(self) -> tuple[Function, Modules, list[Any]]:
        modules = self.code.modules()
        if self.pickled is None:
            function = _member(self.code.import_into(modules), self.name)
            values = (value for module in modules.loaded.values() for value in vars(module).values())
            return function, modules, [value for value in values if isinstance(value, GENERATOR)]
        for file, lines in self.listings.items():
            linecache.cache.setdefault(file, (0, None, lines, file))
        function, generators = pickle.loads(self.pickled)
        return function, modules, generators

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_compiled": []}


class Finder:
    """Finds the functions of one suite or algorithm, from the folder of its YAML file. A module is read once."""

    def __init__(self, folder: Path, files: Sequence[str], *, of_algorithm: bool) -> None:
        self._folder, self._files, self._of_algorithm = folder, files, of_algorithm
        self._codes: dict[str, Code] = {}

    def find(self, reference: str | Function) -> UserFunction:
        if not isinstance(reference, str):
            return self._captured(reference)
        module, name = _split(reference, needs_name=not self._of_algorithm)
        code = self._codes[module] = self._codes.get(module) or load(module, self._folder, self._files)
        if not name:
            with isolated():
                name = _only_algorithm(code.import_into(code.modules()), module)
        return UserFunction(name, code.identity(name), code, frozenset(code.imports()))

    def _captured(self, function: Function) -> UserFunction:
        name = name_of(function)
        try:
            found = Fingerprint(function, reseeded=self._of_algorithm)
            pickled = by_value.dumps((function, found.generators), found.modules, found.whole_modules)
            with isolated():
                pickle.loads(pickled)
        except Exception as error:
            advice = "make such things inside the function, or put it in a file and name it as 'module:function'"
            raise InputError(
                f"{name} cannot travel to a worker: {' '.join(str(error).split()):.300}; {advice}"
            ) from None
        if len(pickled) > LARGEST_FILES:
            raise InputError(f"{name} uses over {LARGEST_FILES // 2**20} MiB of data, too much to send to every worker")
        data = declared(self._files, self._folder, self._folder, ())
        code = Code("", gather(found.late_imports, []) | data)
        late = {module.partition(".")[0] for module in found.late_imports}
        identity = hashlib.sha256(f"{found.digest}:{code.digest}".encode()).hexdigest()[:16]
        listings = {file: linecache.getlines(file) for file in found.files}
        return UserFunction(name, identity, code, frozenset(found.libraries | late | code.imports()), pickled, listings)


def _split(reference: str, needs_name: bool) -> tuple[str, str]:
    """module:function, path/to/file.py:function or module.function, in its two parts."""
    if reference.endswith(".py") and not needs_name:
        return reference, ""
    module, _, name = reference.rpartition(":" if ":" in reference else ".")
    if not module or not name or reference.endswith(".py"):
        raise InputError(f"function must be module:name or file.py:name, not {reference!r}")
    return module, name


def _member(module: ModuleType, name: str) -> Function:
    found: Any = module
    for part in name.split("."):
        if not hasattr(found, part):
            raise unknown(f"function in {module.__name__}", part, (key for key in dir(found) if key[0] != "_"))
        found = getattr(found, part)
    if not callable(found):
        raise InputError(f"{module.__name__}:{name} is not a function")
    return found


def _only_algorithm(module: ModuleType, file: str) -> str:
    """The one public function that takes a `task` first, or the one that is named like the file."""
    own = {
        name: next(iter(inspect.signature(function).parameters), None)
        for name, function in inspect.getmembers(module, inspect.isfunction)
        if function.__module__ == module.__name__ and not name.startswith("_")
    }
    names = [name for name, first in own.items() if first == "task"] or list(own)
    if len(names) == 1 or module.__name__ in names:
        return names[0] if len(names) == 1 else module.__name__
    if not names:
        raise InputError(f"{file} defines no function that could be the algorithm")
    raise InputError(f"{file} has several functions ({', '.join(names)}): name one, as in {file}:{names[-1]}")
