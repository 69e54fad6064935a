"""The identity of a function object: a hash of its code and of all that it uses.

A pickle would not do. It holds file names and line numbers, and changes with the order of sets and with which equal
strings are shared.
"""

import copyreg
import dis
import hashlib
import importlib.util
import sys
from collections.abc import Iterable, Iterator
from functools import lru_cache
from inspect import CO_NESTED
from types import CodeType, FunctionType, GetSetDescriptorType, MemberDescriptorType, ModuleType
from typing import Any

import cloudpickle

from heco.bridges.identity.origins import is_users_module
from heco.bridges.identity.pickling import GENERATOR, is_from_library, reduction
from heco.errors import InputError

_ATOMS = (type(None), bool, int, float, complex, str, type(...), type(NotImplemented))
_SLOT = GetSetDescriptorType | MemberDescriptorType
_GLOBAL_OPERATIONS = ("LOAD_GLOBAL", "STORE_GLOBAL", "LOAD_NAME")
# Where a module or a class was written, and what Python adds to them while they are in use.
_INCIDENTAL = {"__doc__", "__file__", "__path__", "__module__", "__firstlineno__", "__slotnames__", "_abc_impl"}
# The names that heco's modules have in the ids of stored runs. Add a line whenever one of these definitions moves.
_FIRST_NAMES = {
    "heco.bridges.identity.pickling": "heco.bridges.by_value",
    "heco.bridges.python.algorithm": "heco.bridges.python_algorithm",
    "heco.bridges.python.problem": "heco.bridges.python_problem",
    "heco.bridges.python.returns": "heco.bridges.returns",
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
        self._seen: dict[int, tuple[int, Any]] = {}  # by id: its number, and the object, to keep the id in use
        self._trail: list[str] = []  # the names that led to the present value
        try:
            self.digest = self._digest(value).hex()
        except RecursionError:
            raise self._refusal("is nested too deeply") from None

    def _digest(self, value: Any) -> bytes:
        kind = type(value)
        if kind in _ATOMS:
            return _digest_of_atom(value)
        digest = hashlib.sha256(kind.__name__.encode())
        if kind in (bytes, bytearray):
            digest.update(value)
        elif kind in (set, frozenset):
            members = sorted(self._digest_alone(member) for member in value)
            digest.update(b"".join(members))
        elif id(value) in self._seen:
            number, _ = self._seen[id(value)]
            digest.update(b"#%d" % number)
        else:
            if kind not in (tuple, CodeType):  # which Python may or may not share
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

    def _parts(self, value: Any) -> Iterable[Any]:
        if type(value) in (list, tuple):
            return value
        if type(value) is dict:
            return value.items()
        if isinstance(value, CodeType):
            return _parts_of_code(value)
        if isinstance(value, ModuleType):
            return self._parts_of_module(value)
        if isinstance(value, FunctionType | type) and type(value) not in copyreg.dispatch_table:
            return self._parts_of_definition(value)
        return self._parts_of_object(value)

    def _parts_of_module(self, module: ModuleType) -> Iterator[Any]:
        yield module.__name__
        reduced = reduction(module)
        if reduced:
            self.whole_modules.add(module)
            yield from self._named(reduced[2])
        else:
            self.libraries.add(module.__name__.partition(".")[0])

    def _parts_of_definition(self, definition: Any) -> Iterable[Any]:
        """Of a function or a class. One from a library is known by its name."""
        module_name = definition.__module__
        is_class = isinstance(definition, type)
        if is_from_library(definition) or (is_class and module_name == "builtins"):
            self.libraries.add(module_name.partition(".")[0])
            return _FIRST_NAMES.get(module_name, module_name), definition.__qualname__
        module = sys.modules.get(module_name or "")
        if module and is_users_module(module):
            self.modules.add(module)
        if is_class:
            return self._parts_of_class(definition)
        return self._parts_of_function(definition)

    def _parts_of_class(self, cls: type) -> Iterator[Any]:
        yield cls.__name__
        yield type(cls)
        yield cls.__bases__
        members = {name: member for name, member in vars(cls).items() if not isinstance(member, _SLOT)}
        yield from self._named(members)

    def _parts_of_function(self, function: FunctionType) -> Iterator[Any]:
        code = function.__code__
        namespace = function.__globals__
        global_names, imports = _needs(code)
        self.files.add(code.co_filename)
        for name in imports:
            self.late_imports.add(importlib.util.resolve_name(name, namespace.get("__package__")))
        yield code
        yield function.__defaults__
        yield function.__kwdefaults__
        yield from self._named(vars(function))
        cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
        yield from self._named(dict(cells))
        used_globals = {name: namespace[name] for name in global_names if name in namespace}
        yield from self._named(used_globals)

    def _parts_of_object(self, value: Any) -> Iterator[Any]:
        reduced: Any = reduction(value)
        if not reduced and isinstance(value, GENERATOR) and self._reseeded:
            self.generators.append(value)
            return
        reduced = reduced or self._usual_reduction(value)
        if isinstance(reduced, str):  # the name by which it is imported
            yield reduced
            return
        for part in reduced:
            yield list(part) if isinstance(part, Iterator) else part

    def _usual_reduction(self, value: Any) -> Any:
        reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
        try:
            if reducer:
                return reducer(value)
            return value.__reduce_ex__(4)
        except Exception:
            raise self._refusal(f"holds a {type(value).__name__}, which cannot be copied") from None

    def _named(self, values: dict[str, Any]) -> Iterator[Any]:
        for name in sorted(values.keys() - _INCIDENTAL, key=str):
            self._trail.append(name)
            yield name, values[name]
            self._trail.pop()

    def _refusal(self, fault: str) -> InputError:
        if self._trail:
            return InputError(f"what it uses as `{self._trail[-1]}` {fault}")
        return InputError(f"it {fault}")


def _digest_of_atom(value: Any) -> bytes:
    spelt = hex(value) if type(value) is int else (value,)  # Python refuses to print a very long decimal number
    return hashlib.sha256(ascii(spelt).encode()).digest()


def _parts_of_code(code: CodeType) -> tuple[Any, ...]:
    """All but where it was written."""
    return (
        code.co_code,
        code.co_consts,
        code.co_names,
        code.co_varnames,
        code.co_freevars,
        code.co_argcount,
        code.co_posonlyargcount,
        code.co_kwonlyargcount,
        code.co_flags & ~CO_NESTED,
        code.co_exceptiontable,
    )


@lru_cache(maxsize=4096)
def _needs(code: CodeType) -> tuple[frozenset[str], frozenset[str]]:
    """The global names that code reads or writes, and the modules that it imports, nested functions included."""
    global_names = set()
    imports: set[str] = set()
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for place, step in enumerate(steps):
        if step.opname in _GLOBAL_OPERATIONS:
            global_names.add(step.argval)
        elif step.opname == "IMPORT_NAME":
            level = steps[place - 2].argval
            members = steps[place - 1].argval
            imports.update(_imported_names(level, step.argval, members or ()))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            nested_names, nested_imports = _needs(constant)
            global_names.update(nested_names)
            imports.update(nested_imports)
    return frozenset(global_names), frozenset(imports)


def _imported_names(level: int, module: str, members: Iterable[str]) -> Iterator[str]:
    """What `from ..module import members` may import. `level` counts the dots."""
    base = "." * level + module
    yield base
    for member in members:
        yield f"{base}.{member}" if module else base + member
