"""The identity of a function object: a hash of its code and of all that it uses.

A pickle would not do. It holds file names and line numbers, and changes with the order of sets and with which equal
strings are shared.
"""

import copyreg
import dis
import hashlib
import importlib.util
import sys
from collections.abc import Iterator
from functools import lru_cache
from inspect import CO_NESTED
from types import CodeType, FunctionType, GetSetDescriptorType, MemberDescriptorType, ModuleType
from typing import Any

import cloudpickle

from heco.bridges.identity.origins import is_users_module
from heco.bridges.python.by_value import is_a_librarys, reduction
from heco.bridges.python.generators import GENERATOR
from heco.errors import InputError

_ATOMS = (type(None), bool, int, float, complex, str, type(...), type(NotImplemented))
# Where a module or a class was written, and what Python adds to them while they are in use.
_INCIDENTAL = {"__doc__", "__file__", "__path__", "__module__", "__firstlineno__", "__slotnames__", "_abc_impl"}
# The names that heco's modules have in the ids of stored runs. Add a line whenever one of these definitions moves.
_FIRST_NAMES = {
    "heco.bridges.python.algorithm": "heco.bridges.python_algorithm",
    "heco.bridges.python.by_value": "heco.bridges.by_value",
    "heco.bridges.python.compilations": "heco.bridges.compilations",
    "heco.bridges.python.problem": "heco.bridges.python_problem",
    "heco.bridges.python.task": "heco.bridges.task",
    "heco.solvers.tracker": "heco.solvers.ledger",
}


class Fingerprint:
    """Also lists what it met on the way, since the same things must travel with the function."""

    def __init__(self, value: Any, *, reseeded: bool = False) -> None:
        """If its random generators will be `reseeded`, their states do not count."""
        self.modules: set[ModuleType] = set()  # the user's, that define something
        self.whole_modules: set[ModuleType] = set()  # the user's, that are used as objects
        self.libraries: set[str] = set()
        self.late_imports: set[str] = set()  # by statements inside functions
        self.files: set[str] = set()
        self.generators: list[Any] = []
        self._reseeded = reseeded
        self._seen: dict[int, tuple[int, Any]] = {}
        self._trail: list[str] = []
        try:
            self.digest = self._digest(value).hex()
        except RecursionError:
            raise self._refusal("is nested too deeply") from None

    def _digest(self, value: Any) -> bytes:
        if type(value) in _ATOMS:
            return hashlib.sha256(ascii(hex(value) if type(value) is int else (value,)).encode()).digest()
        digest = hashlib.sha256(type(value).__name__.encode())
        if type(value) in (bytes, bytearray):
            digest.update(value)
        elif type(value) in (set, frozenset):
            digest.update(b"".join(sorted(map(self._digest_alone, value))))
        elif id(value) in self._seen:
            digest.update(b"#%d" % self._seen[id(value)][0])
        else:
            if type(value) not in (tuple, CodeType):  # which Python may or may not share
                self._seen[id(value)] = len(self._seen), value
            for part in self._parts(value):
                digest.update(self._digest(part))
        return digest.digest()

    def _digest_alone(self, member: Any) -> bytes:
        """Unaffected by which members of its set came before."""
        known = len(self._seen)
        digest = self._digest(member)
        while len(self._seen) > known:
            self._seen.popitem()
        return digest

    def _parts(self, value: Any) -> Iterator[Any]:
        if type(value) in (list, tuple):
            yield from value
        elif type(value) is dict:
            yield from value.items()
        elif isinstance(value, CodeType):
            yield from (value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_freevars)
            yield from (value.co_argcount, value.co_posonlyargcount, value.co_kwonlyargcount)
            yield from (value.co_flags & ~CO_NESTED, value.co_exceptiontable)
        elif isinstance(value, ModuleType):
            yield from self._of_module(value)
        elif isinstance(value, FunctionType | type) and type(value) not in copyreg.dispatch_table:
            yield from self._of_definition(value)
        else:
            yield from self._of_object(value)

    def _of_module(self, module: ModuleType) -> Iterator[Any]:
        yield module.__name__
        if reduced := reduction(module):
            self.whole_modules.add(module)
            yield from self._named(reduced[2])
        else:
            self.libraries.add(module.__name__.partition(".")[0])

    def _of_definition(self, definition: Any) -> Iterator[Any]:
        module = sys.modules.get(definition.__module__ or "")
        if is_a_librarys(definition) or (isinstance(definition, type) and definition.__module__ == "builtins"):
            self.libraries.add(definition.__module__.partition(".")[0])
            yield _FIRST_NAMES.get(definition.__module__, definition.__module__)
            yield definition.__qualname__
            return
        if module and is_users_module(module):
            self.modules.add(module)
        if isinstance(definition, type):
            yield from (definition.__name__, type(definition), definition.__bases__)
            slots = GetSetDescriptorType | MemberDescriptorType
            yield from self._named({k: item for k, item in vars(definition).items() if not isinstance(item, slots)})
        else:
            yield from self._of_function(definition)

    def _of_function(self, function: FunctionType) -> Iterator[Any]:
        code, known = function.__code__, function.__globals__
        used, imports = _needs(code)
        self.files.add(code.co_filename)
        self.late_imports.update(importlib.util.resolve_name(name, known.get("__package__")) for name in imports)
        yield from (code, function.__defaults__, function.__kwdefaults__)
        yield from self._named(vars(function))
        yield from self._named(dict(zip(code.co_freevars, function.__closure__ or (), strict=True)))
        yield from self._named({name: known[name] for name in used if name in known})

    def _of_object(self, value: Any) -> Iterator[Any]:
        reduced: Any = reduction(value)
        if not reduced and isinstance(value, GENERATOR) and self._reseeded:
            self.generators.append(value)
            return
        try:
            reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
            reduced = reduced or (reducer(value) if reducer else value.__reduce_ex__(4))
        except Exception:
            raise self._refusal(f"holds a {type(value).__name__}, which cannot be copied") from None
        if isinstance(reduced, str):  # the name by which it is imported
            yield reduced
        else:
            yield from (list(part) if isinstance(part, Iterator) else part for part in reduced)

    def _named(self, values: dict[str, Any]) -> Iterator[Any]:
        for name in sorted(values.keys() - _INCIDENTAL, key=str):
            self._trail.append(name)
            yield name, values[name]
            self._trail.pop()

    def _refusal(self, fault: str) -> InputError:
        return InputError(f"what it uses as `{self._trail[-1]}` {fault}" if self._trail else f"it {fault}")


@lru_cache(maxsize=4096)
def _needs(code: CodeType) -> tuple[frozenset[str], frozenset[str]]:
    """The global names that code reads or writes, and the modules that it imports, nested functions included."""
    used, imports = set(), set()
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for place, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "STORE_GLOBAL", "LOAD_NAME"):
            used.add(step.argval)
        elif step.opname == "IMPORT_NAME":
            level, members = (earlier.argval for earlier in steps[place - 2 : place])
            base = "." * level + step.argval
            imports |= {base, *(f"{base}{'.' * bool(step.argval)}{member}" for member in members or ())}
    for nested in (_needs(constant) for constant in code.co_consts if isinstance(constant, CodeType)):
        used |= nested[0]
        imports |= nested[1]
    return frozenset(used), frozenset(imports)
