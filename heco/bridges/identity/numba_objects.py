"""Taking apart and rebuilding what Numba cannot pickle: jitclasses, their instances, typed containers and overloads."""

from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any, NamedTuple
from unittest.mock import patch

import numba
from numba.core import types
from numba.core.typing.templates import builtin_registry
from numba.extending import overload


class Overload(NamedTuple):
    """Made by `@overload` or `@register_jitable`. Numba keeps it in a registry, and not with the function."""

    function: FunctionType
    implementation: Callable[..., Any]
    options: Any
    strict: bool

    def register(self) -> None:
        overload(self.function, jit_options=self.options, strict=self.strict)(self.implementation)


def overloads_of(function: FunctionType) -> list[Overload]:
    found = []
    for registered, numba_type in builtin_registry.globals:
        if registered is not function:
            continue
        for template in getattr(numba_type, "templates", ()):
            if hasattr(template, "_overload_func"):
                found.append(Overload(function, template._overload_func, template._jit_options, template._strict))
    return found


def reduction(value: Any) -> tuple[Any, ...] | None:
    """As `__reduce__`."""
    kind = type(value)
    if not kind.__module__.startswith("numba."):
        return None
    if isinstance(value, type) and hasattr(value, "class_type"):
        return _jitclass_of, (value.class_type,)
    if isinstance(value, types.ClassType):
        return class_type, (value.class_name, _members(value), dict(value.struct))
    if isinstance(value, types.ClassInstanceType):
        return getattr, (value.class_type, "instance_type")
    instance_type = getattr(kind, "_numba_type_", None)
    if isinstance(instance_type, types.ClassInstanceType):
        fields = {name: getattr(value, name) for name in instance_type.struct}
        return _instance, (instance_type.class_type, fields)
    if kind.__module__ == "numba.typed.typedlist" and value._typed:
        return _typed_list, (value._list_type.item_type, list(value))
    if kind.__module__ == "numba.typed.typeddict" and value._typed:
        return _typed_dict, (value._dict_type.key_type, value._dict_type.value_type, dict(value))
    return None


def _members(class_type: Any) -> dict[str, Any]:
    """As the class was written."""
    members = {name: method.py_func for name, method in class_type.jit_methods.items()}
    for name, method in class_type.jit_static_methods.items():
        members[name] = staticmethod(method.py_func)
    for name, accessors in class_type.jit_props.items():
        functions = {role: accessor.py_func for role, accessor in accessors.items()}
        members[name] = property(functions.get("get"), functions.get("set"))
    return members


_jitclasses: dict[Any, Any] = {}  # by their ClassType
_class_types: dict[object, Any] = {}  # by a key of the pickle that made them


def class_type(name: str, members: dict[str, Any], fields: dict[str, Any], key: object = None) -> Any:
    """Loading the same pickle again gives the same class, which would else be compiled for every run."""
    from numba.experimental import jitclass  # slow to import

    if key not in _class_types:

        class Plain:  # Numba expects what a class statement adds
            pass

        Plain.__name__ = Plain.__qualname__ = name
        for member_name, member in members.items():
            setattr(Plain, member_name, member)
        made: Any = jitclass(Plain, fields)
        _class_types[key] = made.class_type
        _jitclasses[made.class_type] = made
    return _class_types[key]


def _jitclass_of(class_type: Any) -> Any:
    return _jitclasses[class_type]


def _instance(class_type: Any, fields: dict[str, Any]) -> Any:
    instance = _allocator(class_type)()
    for name, value in fields.items():
        setattr(instance, name, value)
    return instance


@cache
def _allocator(class_type: Any) -> Callable[[], Any]:
    """Makes an instance without calling its `__init__`."""
    made = _jitclass_of(class_type)
    with patch.dict(class_type.jit_methods, {"__init__": numba.njit(lambda self: None)}):
        return numba.njit(())(lambda: made())


def _typed_list(item_type: Any, items: list[Any]) -> Any:
    typed = numba.typed.List.empty_list(item_type)
    for item in items:
        typed.append(item)
    return typed


def _typed_dict(key_type: Any, value_type: Any, items: dict[Any, Any]) -> Any:
    typed = numba.typed.Dict.empty(key_type, value_type)
    typed.update(items)
    return typed
