"""What a script or a notebook has set up before it calls heco: values in the user's modules, and libraries' options.

A worker imports everything afresh, and would miss these. So they travel with a function, and count in its identity.
"""

import pickle
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import reduce
from importlib import import_module
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from heco.bridges.identity import libraries, pickling
from heco.bridges.identity.code import Code
from heco.bridges.identity.fingerprint import Fingerprint
from heco.bridges.identity.origins import one_line
from heco.bridges.identity.snapshot import Importer
from heco.bridges.python.generators import globally_seeded
from heco.errors import InputError

_DEEPEST = 3  # as in module.object.part.value
_PLAIN = (type(None), bool, int, float, str)
_WITHOUT_OPTIONS = ("numpy", "numba", "scipy")  # and with many caches, which would be taken for options

Place = tuple[str, ...]  # the name of a module, and then of attributes


class _Option(NamedTuple):
    """One of a library that is known to change results."""

    library: str
    default: Any
    get: Callable[[Any], Any]
    set: Callable[[Any, Any], object]


def _jax_option(name: str, default: Any) -> _Option:
    return _Option("jax", default, lambda jax: getattr(jax.config, name), lambda jax, to: jax.config.update(name, to))


_OPTIONS = {
    "jax_enable_x64": _jax_option("jax_enable_x64", False),
    "jax_default_matmul_precision": _jax_option("jax_default_matmul_precision", None),
    "jax_default_prng_impl": _jax_option("jax_default_prng_impl", "threefry2x32"),
    "torch's default dtype": _Option(
        "torch",
        "float32",
        lambda torch: str(torch.get_default_dtype()).removeprefix("torch."),
        lambda torch, to: torch.set_default_dtype(getattr(torch, to)),
    ),
    "mpmath.mp.prec": _Option(
        "mpmath", 53, lambda mpmath: mpmath.mp.prec, lambda mpmath, to: setattr(mpmath.mp, "prec", to)
    ),
    "decimal's precision": _Option(
        "decimal",
        28,
        lambda decimal: decimal.getcontext().prec,
        lambda decimal, to: setattr(decimal.getcontext(), "prec", to),
    ),
}

_not_by_caller: dict[str, Any] = {}  # options that the user's own modules have set, when heco imported them
_to_restore: list[dict[str, Any]] = []  # for each open block of `options_kept`


@dataclass(frozen=True)
class Setup:
    digests: dict[str, str] = field(default_factory=dict)  # of each value and option, by its name
    values: bytes = b""  # a pickled dict by Place
    options: dict[str, Any] = field(default_factory=dict)

    def apply_options(self) -> None:
        for name, value in self.options.items():
            option = _OPTIONS[name]
            library = import_module(option.library)
            if _to_restore:
                _to_restore[-1].setdefault(name, option.get(library))
            option.set(library, value)

    def apply_values(self, importer: Importer) -> None:
        if not self.values:
            return
        with importer:
            values = pickle.loads(self.values)
            modules = {place[0]: import_module(place[0]) for place in values}
        for (module, *owners, name), value in values.items():
            owner = reduce(getattr, owners, modules[module])
            set_attribute = setattr if isinstance(owner, type) else object.__setattr__  # it may be frozen
            set_attribute(owner, name, value)


def capture(code: Code, imports: Collection[str]) -> Setup:
    """What the caller has changed in the modules of this code, and in these libraries. Call it isolated."""
    options = {}
    for name, value in _current_options().items():
        option = _OPTIONS[name]
        usual = (option.default, _not_by_caller.get(name, option.default))
        if option.library in imports and value not in usual:
            options[name] = value
    digests = {name: repr(value) for name, value in options.items()}

    values = _changed_values(code)
    if not values:
        return Setup(digests, options=options)
    for place, value in values.items():
        name = ".".join(place)
        try:
            digests[name] = Fingerprint(value).digest
        except InputError as error:
            advice = "set it in its file, or inside the function"
            raise InputError(f"{name} was set by the caller, and cannot travel: {one_line(error)}; {advice}") from None
    found = Fingerprint(values)
    return Setup(digests, pickling.dumps(values, found.modules, found.whole_modules), options)


@contextmanager
def options_kept() -> Iterator[None]:
    """Undo what `apply_options` does in the block."""
    before = _current_options()
    _to_restore.append({})
    try:
        yield
    finally:
        for name, value in _to_restore.pop().items():
            _OPTIONS[name].set(sys.modules[_OPTIONS[name].library], value)
        for name, value in _current_options().items():
            if value != before.get(name, _OPTIONS[name].default):
                _not_by_caller[name] = value


def _current_options() -> dict[str, Any]:
    options = {}
    for name, option in _OPTIONS.items():
        try:
            options[name] = option.get(sys.modules[option.library])
        except (KeyError, AttributeError):  # not imported, or of a version without it
            continue
    return options


# By a module that the caller has imported: its spec, which a reload replaces, and its values as its file makes them.
# They are kept so that a later edit to the file is not mistaken for a value that the caller has set.
_as_imported: WeakKeyDictionary[ModuleType, tuple[object, dict[Place, str | None]]] = WeakKeyDictionary()


def _changed_values(code: Code) -> dict[Place, Any]:
    changed = {}
    for module in _imported_by_caller(code):
        spec, original = _as_imported.get(module, (None, None))
        if original is None or spec is not module.__spec__:
            original = _as_its_file_makes_it(module, code)
            _as_imported[module] = module.__spec__, original
        for place, value in _values_in(module, with_private=False):
            made = original.get(place, "")
            if made is not None and made != _summary(value):
                changed[place] = value
    return changed


def _imported_by_caller(code: Code) -> Iterator[ModuleType]:
    if code.installed:
        return
    for path, source in code.sources.items():
        name = path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        module = sys.modules.get(name) if path.endswith(".py") else None
        file = getattr(module, "__file__", None)
        if module and file and Path(file).resolve() == Path(source.origin).resolve():
            yield module


def _as_its_file_makes_it(module: ModuleType, code: Code) -> dict[Place, str | None]:
    """A summary of each value. None for one that differs from import to import, such as the time."""
    imports = []
    for seed in (1, 2):
        with globally_seeded(seed), code.importer():
            fresh = import_module(module.__name__)
            imports.append({place: _summary(value) for place, value in _values_in(fresh, with_private=False)})
    first, second = imports
    steady: dict[Place, str | None] = {}
    for place, summary in first.items():
        steady[place] = summary if second.get(place) == summary else None
    return steady


def _summary(value: Any) -> str:
    """Equal for a value and its twin from another import. A function's globals are compared in their own right."""
    function = getattr(value, "py_func", value)  # of a compiled one
    function = getattr(function, "__wrapped__", function)
    if isinstance(function, FunctionType | type):
        return f"{function.__module__}:{function.__qualname__}"
    try:
        return Fingerprint(value, reseeded=True).digest
    except InputError:
        return type(value).__qualname__


def _values_in(module: ModuleType, with_private: bool) -> Iterator[tuple[Place, Any]]:
    """Its globals, and the attributes of the classes and objects that its package defines."""
    package = module.__name__.partition(".")[0]
    skipped = "__" if with_private else "_"

    def walk(place: Place, owner: Any) -> Iterator[tuple[Place, Any]]:
        for name, value in list(vars(owner).items()):
            if not isinstance(name, str) or name.startswith(skipped) or isinstance(value, ModuleType):
                continue
            kind = value if isinstance(value, type) else type(value)
            its_package = str(kind.__module__).partition(".")[0]
            is_own = its_package == package and hasattr(value, "__dict__")
            if not is_own:
                yield (*place, name), value
            elif len(place) < _DEEPEST:
                yield from walk((*place, name), value)

    return walk((module.__name__,), module)


def library_settings(imports: Collection[str]) -> dict[str, str]:
    """The plain values in these libraries, by name. Where two processes disagree, they tell which option differs."""
    packages = set(libraries.third_party(imports)).difference(_WITHOUT_OPTIONS)
    settings = {}
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] not in packages or not isinstance(module, ModuleType):
            continue
        for place, value in _values_in(module, with_private=True):
            items = value.items() if type(value) is dict else [(None, value)]
            for key, item in items:
                if type(item) in _PLAIN and type(key) in _PLAIN:
                    index = "" if key is None else f"[{key!r}]"
                    settings[".".join(place) + index] = repr(item)
    return settings
