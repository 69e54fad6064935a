"""Named tuples that compiled code is given by their address.

Numba passes a tuple as all the numbers in it: some 250 for a run and a solver's state, at every call. Writing and
removing those copies would take most of the compiler's time. A reference has the tuple's fields by name, and no more:
it cannot be indexed or unpacked, and it lives only as long as the call from Python.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, unbox

_Attributes: Any = AttributeTemplate  # whose annotations forbid what it is for


class Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def key(self) -> types.Type:
        return self.target

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.target.instance_class.__name__, ()  # a symbol has a number too, which makes it unique


def by_reference(kind: types.Type) -> types.Type:
    return Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, cgutils.voidptr_t)


@infer_getattr
class _Fields(_Attributes):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> types.Type | None:
        fields = kind.target.fields
        if name not in fields:
            return None
        return by_reference(kind.target[fields.index(name)])


@lower_getattr_generic(Reference)
def _field(context: Any, builder: ir.IRBuilder, kind: Reference, address: ir.Value, name: str) -> ir.Value:
    index = kind.target.fields.index(name)
    whole = builder.bitcast(address, context.get_value_type(kind.target).as_pointer())
    field = cgutils.gep_inbounds(builder, whole, 0, index)
    if isinstance(kind.target[index], types.BaseNamedTuple):
        return builder.bitcast(field, cgutils.voidptr_t)
    value = builder.load(field)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))  # no store to an array changes a field
    return value


@unbox(Reference)
def _unbox(kind: Reference, value: Any, unboxing: Any) -> NativeValue:
    whole = unboxing.unbox(kind.target, value)
    slot = cgutils.alloca_once_value(unboxing.builder, whole.value)
    address = unboxing.builder.bitcast(slot, cgutils.voidptr_t)
    return NativeValue(address, whole.is_error, whole.cleanup)
