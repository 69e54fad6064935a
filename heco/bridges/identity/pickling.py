"""Pickling a function object with all of the user's that it reaches, so that a worker need import none of it."""

import functools
import io
import marshal
import random
import sys
import threading
import uuid
from collections.abc import Callable, Iterable
from operator import attrgetter
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numba
import numpy as np
from numba.core.registry import CPUDispatcher
from numba.core.serialize import ReduceMixin

from heco.bridges.identity import numba_objects
from heco.bridges.identity.origins import is_users, is_users_module

_CACHED_FUNCTION = type(functools.cache(len))
_LOCK_MAKERS = {type(make()): make for make in (threading.Lock, threading.RLock)}
_GLOBAL_GENERATORS = {
    "random": random.random.__self__,  # type: ignore[attr-defined]
    "numpy.random": np.random.random.__self__,  # type: ignore[attr-defined]
}
_SET_BY_IMPORT = ("__builtins__", "__cached__", "__loader__", "__spec__", "__warningregistry__")


def dumps(value: object, modules: Iterable[ModuleType], whole_modules: Iterable[ModuleType]) -> bytes:
    """`modules` define the user's functions and classes. The value holds `whole_modules` as objects."""
    file = io.BytesIO()
    pickler = _Pickler(file)
    for module in whole_modules:
        pickler.globals_ref[id(vars(module))] = _Globals(module)
    registered = cloudpickle.list_registry_pickle_by_value()
    added = [module for module in modules if module.__name__ not in registered]
    try:
        for module in added:
            cloudpickle.register_pickle_by_value(module)
        pickler.dump(value)
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()


def reduction(value: Any) -> tuple[Any, ...] | None:
    """As `__reduce__`, for what would else be pickled by name, with state that must not travel, or not at all.

    The names of the functions that it returns are in the ids of stored runs.
    """
    if isinstance(value, ModuleType) and is_users_module(value):
        content = {name: item for name, item in vars(value).items() if name not in _SET_BY_IMPORT}
        return ModuleType, (value.__name__,), content
    if isinstance(value, CPUDispatcher) and not is_from_library(value):
        return _jitted, (value.py_func, _fixed_signatures(value), value.locals, value.targetoptions)
    if isinstance(value, ReduceMixin) and not is_from_library(value):
        return _rebuilt, (value._reduce_class(), value._reduce_states())
    if isinstance(value, _CACHED_FUNCTION) and not is_from_library(value):
        return _cached, (value.__wrapped__, value.cache_parameters())
    for module, generator in _GLOBAL_GENERATORS.items():
        if value is generator:
            return _global_generator, (module,)
    if type(value) in _LOCK_MAKERS:
        return _LOCK_MAKERS[type(value)], ()
    if _is_single_dispatch(value):
        return _single_dispatch, (dict(value.registry),)
    if type(value).__name__ == "TypeAliasType" and not is_from_library(value):  # `type Row = list[float]`
        return _type_alias, (type(value), value.__name__, value.__value__, value.__type_params__)
    return numba_objects.reduction(value)


def _is_single_dispatch(value: Any) -> bool:
    return isinstance(value, FunctionType) and "_clear_cache" in vars(value) and not is_from_library(value)


def is_generator(value: Any) -> bool:
    """Of random numbers."""
    kind = type(value)
    if (kind.__module__, kind.__name__) == ("torch._C", "Generator"):
        return True
    return isinstance(value, np.random.Generator | np.random.RandomState | random.Random)


def _fixed_signatures(dispatcher: Any) -> Any:
    """Those that its decorator named, if any."""
    if dispatcher._can_compile:
        return None
    return dispatcher.nopython_signatures


def is_from_library(definition: Any) -> bool:
    """Whether a function or a class can be imported by its name from an installed module."""
    module = sys.modules.get(getattr(definition, "__module__", None) or "")
    if module is None or is_users_module(module):
        return False
    try:
        return attrgetter(definition.__qualname__)(module) is definition
    except AttributeError:
        return False


def is_installed(definition: Any) -> bool:
    """Whether a function or a class was written in an installed module, be it importable or not."""
    if isinstance(definition, FunctionType):
        return not is_users(definition.__code__.co_filename)
    module = sys.modules.get(definition.__module__)
    return module is not None and not is_users_module(module)


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.key = uuid.uuid4().hex

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # cloudpickle would drop its file's name, which tracebacks need
            return marshal.loads, (marshal.dumps(value),)
        reduced: Any = reduction(value)
        if reduced and reduced[0] is numba_objects.class_type:
            return reduced[0], (*reduced[1], (self.key, id(value)))
        if reduced:
            return reduced
        reduced = super().reducer_override(value)
        if isinstance(value, type) and reduced is not NotImplemented and len(reduced) > 2:
            return _without_tracking_id(reduced)
        return reduced


def _without_tracking_id(reduced_class: tuple[Any, ...]) -> tuple[Any, ...]:
    """Then each load makes a new class, instead of writing into the first one."""
    make, arguments, *rest = reduced_class
    *definition, _tracking_id, extra = arguments
    return make, (*definition, None, extra), *rest


class _Globals:
    """Makes a module's functions see what is later set on the module, as they do in the original."""

    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __reduce__(self) -> tuple[Any, ...]:
        return vars, (self._module,)


def _jitted(function: Callable[..., Any], signatures: Any, local_types: Any, options: dict[str, Any]) -> Any:
    return numba.jit(signatures, locals=local_types, **options)(function)


def _rebuilt(kind: Any, states: dict[str, Any]) -> Any:
    return kind._rebuild(**states)


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _global_generator(module: str) -> Any:
    return _GLOBAL_GENERATORS[module]


def _single_dispatch(registry: dict[type, Callable[..., Any]]) -> Any:
    function = functools.singledispatch(registry[object])
    for kind, implementation in registry.items():
        function.register(kind, implementation)
    return function


def _type_alias(kind: Any, name: str, value: Any, parameters: tuple[Any, ...]) -> Any:
    return kind(name, value, type_params=parameters)
