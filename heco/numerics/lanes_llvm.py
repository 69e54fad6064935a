"""Teaches Numba to compile `lanes` to LLVM vector instructions. Importing it is enough."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from heco.numerics import lanes
from heco.numerics.lanes import WIDTH

_DOUBLE, _BIT, _INT32, _INT64 = ir.DoubleType(), ir.IntType(1), ir.IntType(32), ir.IntType(64)
_DOUBLES = ir.VectorType(_DOUBLE, WIDTH)
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023

Emitter = Callable[..., ir.Value]  # (builder, *values) -> value


class _LanesType(types.Type):
    def __init__(self, element: ir.Type, width: int = WIDTH) -> None:
        super().__init__(f"lanes({width} x {element})")
        self.element, self.width = element, width


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: _LanesType) -> None:
        super().__init__(manager, lanes_type, ir.VectorType(lanes_type.element, lanes_type.width))


_NUMBERS, _MASK, _TWICE_THE_NUMBERS = _LanesType(_DOUBLE), _LanesType(_BIT), _LanesType(_DOUBLE, 2 * WIDTH)
_ROW = types.float64[::1]


def _define(function: Callable[..., Any], typer: Callable[..., Any], emit: Emitter) -> None:
    """Compile `function` with `emit`. `typer` maps argument types to the signature they are cast to, or to None."""

    class Rule(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[types.Type, ...], keywords: dict[str, types.Type]) -> Any:
            return typer(*arguments)

    def lower(context: Any, builder: ir.IRBuilder, typed: Any, values: list[ir.Value]) -> ir.Value:
        pairs = zip(typed.args, values, strict=True)
        return emit(builder, *(context.make_array(t)(context, builder, v) if t == _ROW else v for t, v in pairs))

    infer_global(function)(Rule)
    if function.__module__ == lanes.__name__:
        lower_builtin(function, types.VarArg(types.Any))(lower)
    else:  # one of Python's operators, which is ours only where lanes take part
        for operands in [(_LanesType,), (_LanesType, types.Any), (types.Float, _LanesType)]:
            lower_builtin(function, *operands)(lower)


def _fixed(function: Callable[..., Any], typed: Any, emit: Emitter) -> None:
    def typer(*arguments: types.Type) -> Any:
        # An array of another layout would be read as if it were contiguous.
        return typed if all(a == _ROW for a in arguments if isinstance(a, types.Array)) else None

    _define(function, typer, emit)


def _elementwise(function: Callable[..., Any], emit: Emitter, element: ir.Type = _DOUBLE) -> None:
    def typer(*arguments: types.Type) -> Any:
        cast = [a if isinstance(a, _LanesType | types.Boolean) else types.float64 for a in arguments]
        if widths := {a.width for a in arguments if isinstance(a, _LanesType)}:
            return signature(_LanesType(element, *widths), *cast) if len(widths) == 1 else None
        return signature(types.float64, *cast) if function.__module__ == lanes.__name__ else None

    def emit_mixed(builder: ir.IRBuilder, *values: ir.Value) -> ir.Value:
        if width := max(value.type.count if _is_vector(value) else 0 for value in values):
            values = tuple(value if _is_vector(value) else _spread(builder, value, width) for value in values)
        return emit(builder, *values)

    _define(function, typer, emit_mixed)


def _is_vector(value: ir.Value) -> bool:
    return isinstance(value.type, ir.VectorType)


def _like(value: ir.Value, element: ir.Type) -> ir.Type:
    return ir.VectorType(element, value.type.count) if _is_vector(value) else element


def _shuffle(builder: ir.IRBuilder, vector: ir.Value, order: list[int]) -> ir.Value:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INT32, len(order))(order))


def _spread(builder: ir.IRBuilder, value: ir.Value, width: int = WIDTH) -> ir.Value:
    vector = builder.insert_element(ir.VectorType(value.type, width)(ir.Undefined), value, _INT32(0))
    return _shuffle(builder, vector, [0] * width)


def _call(builder: ir.IRBuilder, name: str, result: ir.Type, *values: ir.Value) -> ir.Value:
    function_type = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, function_type, name), values)


def _intrinsic(name: str, builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    return _call(builder, f"llvm.{name}.{f'v{x.type.count}' if _is_vector(x) else ''}f64", x.type, x)


def _pointer(builder: ir.IRBuilder, row: Any, start: ir.Value, width: int = WIDTH) -> ir.Value:
    return builder.bitcast(builder.gep(row.data, [start]), ir.VectorType(_DOUBLE, width).as_pointer())


def _keep_loop_rolled(builder: ir.IRBuilder) -> None:
    """LLVM unrolls no loop with an opaque call in it. Ours take a few steps, so unrolling only makes them slower."""
    nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
    builder.call(nothing, [], attrs=("nounwind",))


def _load(builder: ir.IRBuilder, row: Any, start: ir.Value) -> ir.Value:
    return builder.load(_pointer(builder, row, start), align=8)


def _store(builder: ir.IRBuilder, row: Any, start: ir.Value, vector: ir.Value) -> None:
    _keep_loop_rolled(builder)
    builder.store(vector, _pointer(builder, row, start), align=8)


def _load_some(width: int, builder: ir.IRBuilder, row: Any, start: ir.Value) -> ir.Value:
    left, pointer = builder.sub(row.nitems, start), _pointer(builder, row, start, width)
    result = cgutils.alloca_once(builder, doubles := ir.VectorType(_DOUBLE, width))
    with builder.if_else(builder.icmp_signed(">=", left, _INT64(width))) as (inside, at_tail):
        with inside:
            builder.store(builder.load(pointer, align=8), result)
        with at_tail:  # only here, because a masked load is slow on some processors
            places = ir.VectorType(_INT64, width)(list(range(width)))
            mask = builder.icmp_signed("<", places, _spread(builder, left, width))
            arguments = pointer, _INT32(8), mask, doubles(0.0)
            builder.store(_call(builder, f"llvm.masked.load.v{width}f64.p0", doubles, *arguments), result)
    return builder.load(result)


def _halves(builder: ir.IRBuilder, vector: ir.Value) -> list[ir.Value]:
    half = vector.type.count // 2
    return [_shuffle(builder, vector, list(range(start, start + half))) for start in (0, half)]


def _pair_of_halves(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    return cgutils.pack_array(builder, _halves(builder, vector))


def _positions(builder: ir.IRBuilder, start: ir.Value) -> ir.Value:
    _keep_loop_rolled(builder)
    return builder.fadd(_spread(builder, start), _DOUBLES([float(lane) for lane in range(WIDTH)]))


def _pick(comparison: str, builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _power_of_two(builder: ir.IRBuilder, n: ir.Value) -> ir.Value:
    integers = _like(n, _INT64)
    # Adding 2⁵² leaves a whole number in the lowest bits, without a conversion that older processors lack.
    biased = builder.bitcast(builder.fadd(n, n.type(2.0**_MANTISSA_BITS + _EXPONENT_BIAS)), integers)
    return builder.bitcast(builder.shl(biased, integers(_MANTISSA_BITS)), n.type)


def _binary_exponent(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    integers = _like(x, _INT64)
    biased = builder.lshr(builder.bitcast(x, integers), integers(_MANTISSA_BITS))
    return builder.sitofp(builder.sub(biased, integers(_EXPONENT_BIAS)), x.type)


def _first_true(builder: ir.IRBuilder, mask: ir.Value) -> ir.Value:
    return builder.zext(builder.cttz(builder.bitcast(mask, ir.IntType(WIDTH)), cgutils.false_bit), _INT64)


def _fold(combine: Emitter, builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    while vector.type.count > 1:
        vector = combine(builder, *_halves(builder, vector))
    return builder.extract_element(vector, _INT32(0))


def _compare(comparison: str, builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.fcmp_ordered(comparison, a, b)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _elementwise(getattr(operator, _name), getattr(ir.IRBuilder, _instruction))
    _elementwise(getattr(operator, f"i{_name}"), getattr(ir.IRBuilder, _instruction))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _elementwise(getattr(operator, _name), partial(_compare, _symbol), _BIT)
_elementwise(operator.and_, ir.IRBuilder.and_, _BIT)
_elementwise(operator.or_, ir.IRBuilder.or_, _BIT)
_elementwise(operator.neg, ir.IRBuilder.fneg)
_elementwise(abs, partial(_intrinsic, "fabs"))

_elementwise(lanes.where, ir.IRBuilder.select)
_elementwise(lanes.minimum, partial(_pick, "<"))
_elementwise(lanes.maximum, partial(_pick, ">"))
_elementwise(lanes.sqrt, partial(_intrinsic, "sqrt"))
_elementwise(lanes.floor, partial(_intrinsic, "floor"))
_elementwise(lanes.rint, partial(_intrinsic, "rint"))
_elementwise(lanes.power_of_two, _power_of_two)
_elementwise(lanes.binary_exponent, _binary_exponent)

_fixed(lanes.load, _NUMBERS(_ROW, types.int64), _load)
_fixed(lanes.load_some, _NUMBERS(_ROW, types.int64), partial(_load_some, WIDTH))
_fixed(lanes.load_double, _TWICE_THE_NUMBERS(_ROW, types.int64), partial(_load_some, 2 * WIDTH))
_fixed(lanes.halves, types.UniTuple(_NUMBERS, 2)(_TWICE_THE_NUMBERS), _pair_of_halves)
_fixed(lanes.store, types.none(_ROW, types.int64, _NUMBERS), _store)
_fixed(lanes.spread, _NUMBERS(types.float64), _spread)
_fixed(lanes.positions, _NUMBERS(types.float64), _positions)
_fixed(lanes.first_true, types.int64(_MASK), _first_true)
_fixed(lanes.fold_sum, types.float64(_NUMBERS), partial(_fold, ir.IRBuilder.fadd))
_fixed(lanes.fold_product, types.float64(_NUMBERS), partial(_fold, ir.IRBuilder.fmul))
_fixed(lanes.fold_minimum, types.float64(_NUMBERS), partial(_fold, partial(_pick, "<")))
_fixed(lanes.fold_maximum, types.float64(_NUMBERS), partial(_fold, partial(_pick, ">")))
