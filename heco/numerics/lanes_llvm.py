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

_DOUBLE = ir.DoubleType()
_BIT = ir.IntType(1)
_INT32 = ir.IntType(32)
_INT64 = ir.IntType(64)
_DOUBLES = ir.VectorType(_DOUBLE, WIDTH)
_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023

Emitter = Callable[..., ir.Value]  # (builder, *values) -> value


class _LanesType(types.Type):
    def __init__(self, element: ir.Type, width: int = WIDTH) -> None:
        super().__init__(f"lanes({width} x {element})")
        self.element = element
        self.width = width


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: _LanesType) -> None:
        super().__init__(manager, lanes_type, ir.VectorType(lanes_type.element, lanes_type.width))


_NUMBERS = _LanesType(_DOUBLE)
_MASK = _LanesType(_BIT)
_TWICE_THE_NUMBERS = _LanesType(_DOUBLE, 2 * WIDTH)
_ROW = types.float64[::1]


def _define(function: Callable[..., Any], typer: Callable[..., Any], emit: Emitter) -> None:
    """Compile `function` with `emit`. `typer` maps argument types to the signature they are cast to, or to None."""

    class Rule(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[types.Type, ...], keywords: dict[str, types.Type]) -> Any:
            return typer(*arguments)

    def lower(context: Any, builder: ir.IRBuilder, typed: Any, values: list[ir.Value]) -> ir.Value:
        operands = []
        for kind, value in zip(typed.args, values, strict=True):
            if kind == _ROW:
                value = context.make_array(kind)(context, builder, value)
            operands.append(value)
        return emit(builder, *operands)

    infer_global(function)(Rule)
    if _is_ours(function):
        lower_builtin(function, types.VarArg(types.Any))(lower)
    else:  # one of Python's operators, which is ours only where lanes take part
        for operands in [(_LanesType,), (_LanesType, types.Any), (types.Float, _LanesType)]:
            lower_builtin(function, *operands)(lower)


def _is_ours(function: Callable[..., Any]) -> bool:
    return function.__module__ == lanes.__name__


def _fixed(function: Callable[..., Any], typed: Any, emit: Emitter) -> None:
    """Define a function that has one signature."""

    def typer(*arguments: types.Type) -> Any:
        for argument in arguments:
            if isinstance(argument, types.Array) and argument != _ROW:
                return None  # an array of another layout would be read as if it were contiguous
        return typed

    _define(function, typer, emit)


def _elementwise(function: Callable[..., Any], emit: Emitter, element: ir.Type = _DOUBLE) -> None:
    """Define a function that takes any mix of lanes and scalars."""

    def typer(*arguments: types.Type) -> Any:
        cast = []
        widths = set()
        for argument in arguments:
            if isinstance(argument, _LanesType):
                widths.add(argument.width)
            elif not isinstance(argument, types.Boolean):
                argument = types.float64
            cast.append(argument)
        if len(widths) == 1:
            return signature(_LanesType(element, *widths), *cast)
        if not widths and _is_ours(function):
            return signature(types.float64, *cast)
        return None

    def emit_mixed(builder: ir.IRBuilder, *values: ir.Value) -> ir.Value:
        vectors = [value for value in values if _is_vector(value)]
        operands = []
        for value in values:
            if vectors and not _is_vector(value):
                value = _spread(builder, value, vectors[0].type.count)
            operands.append(value)
        return emit(builder, *operands)

    _define(function, typer, emit_mixed)


def _is_vector(value: ir.Value) -> bool:
    return isinstance(value.type, ir.VectorType)


def _like(value: ir.Value, element: ir.Type) -> ir.Type:
    return ir.VectorType(element, value.type.count) if _is_vector(value) else element


def _shuffle(builder: ir.IRBuilder, vector: ir.Value, order: list[int]) -> ir.Value:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INT32, len(order))(order))


def _spread(builder: ir.IRBuilder, value: ir.Value, width: int = WIDTH) -> ir.Value:
    empty = ir.VectorType(value.type, width)(ir.Undefined)
    vector = builder.insert_element(empty, value, _INT32(0))
    return _shuffle(builder, vector, [0] * width)


def _call(builder: ir.IRBuilder, name: str, result: ir.Type, *values: ir.Value) -> ir.Value:
    function_type = ir.FunctionType(result, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, function_type, name)
    return builder.call(function, values)


def _intrinsic(name: str, builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    suffix = f"v{x.type.count}f64" if _is_vector(x) else "f64"
    return _call(builder, f"llvm.{name}.{suffix}", x.type, x)


def _pointer(builder: ir.IRBuilder, row: Any, start: ir.Value, width: int = WIDTH) -> ir.Value:
    address = builder.gep(row.data, [start])
    return builder.bitcast(address, ir.VectorType(_DOUBLE, width).as_pointer())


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
    left = builder.sub(row.nitems, start)
    pointer = _pointer(builder, row, start, width)
    doubles = ir.VectorType(_DOUBLE, width)
    result = cgutils.alloca_once(builder, doubles)
    fits = builder.icmp_signed(">=", left, _INT64(width))
    with builder.if_else(fits) as (inside, at_tail):
        with inside:
            builder.store(builder.load(pointer, align=8), result)
        with at_tail:  # only here, because a masked load is slow on some processors
            places = ir.VectorType(_INT64, width)(list(range(width)))
            mask = builder.icmp_signed("<", places, _spread(builder, left, width))
            arguments = pointer, _INT32(8), mask, doubles(0.0)
            loaded = _call(builder, f"llvm.masked.load.v{width}f64.p0", doubles, *arguments)
            builder.store(loaded, result)
    return builder.load(result)


def _halves(builder: ir.IRBuilder, vector: ir.Value) -> list[ir.Value]:
    half = vector.type.count // 2
    first = _shuffle(builder, vector, list(range(half)))
    second = _shuffle(builder, vector, list(range(half, 2 * half)))
    return [first, second]


def _pair_of_halves(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    return cgutils.pack_array(builder, _halves(builder, vector))


def _positions(builder: ir.IRBuilder, start: ir.Value) -> ir.Value:
    _keep_loop_rolled(builder)
    offsets = _DOUBLES([float(lane) for lane in range(WIDTH)])
    return builder.fadd(_spread(builder, start), offsets)


def _pick(comparison: str, builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _power_of_two(builder: ir.IRBuilder, n: ir.Value) -> ir.Value:
    integers = _like(n, _INT64)
    # Adding 2⁵² leaves a whole number in the lowest bits, without a conversion that older processors lack.
    shifted = builder.fadd(n, n.type(2.0**_MANTISSA_BITS + _EXPONENT_BIAS))
    biased = builder.bitcast(shifted, integers)
    bits = builder.shl(biased, integers(_MANTISSA_BITS))
    return builder.bitcast(bits, n.type)


def _binary_exponent(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    integers = _like(x, _INT64)
    bits = builder.bitcast(x, integers)
    biased = builder.lshr(bits, integers(_MANTISSA_BITS))
    exponent = builder.sub(biased, integers(_EXPONENT_BIAS))
    return builder.sitofp(exponent, x.type)


def _first_true(builder: ir.IRBuilder, mask: ir.Value) -> ir.Value:
    bits = builder.bitcast(mask, ir.IntType(WIDTH))
    trailing_zeros = builder.cttz(bits, cgutils.false_bit)
    return builder.zext(trailing_zeros, _INT64)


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
