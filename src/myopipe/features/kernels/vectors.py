"""Vectors of a few float64, for kernels that take several channels through time together.

numba vectorises only an innermost loop, and a loop over a few channels is too short to gain from that. These
vectors stay in registers, and have `+`, `-`, `*`, `abs`, and `<` and `<=`, which give ones and zeros.
A new vector is as wide as the one that it is to be `like`, and the first comes from `zeros`.
Importing this file imports numba. numba's cache does not notice a change here: clear it after one.
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_INT = ir.IntType(32)


class _Vector(types.Type):
    def __init__(self, width: int) -> None:
        super().__init__(f"myopipe.Vector{width}")
        self.width = width


def _doubles(width: int) -> Any:
    return ir.VectorType(ir.DoubleType(), width)


register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _doubles(kind.width)))


@intrinsic
def zeros(_: Any, lanes: Any) -> Any:
    """As wide as the tuple `lanes` is long. A tuple's length is part of its type, so each width is compiled apart."""
    return _Vector(len(lanes))(lanes), lambda *_: _doubles(len(lanes))([0.0] * len(lanes))


@intrinsic
def load(_: Any, like: Any, array: Any, index: Any) -> Any:
    """`array[index : index + width]`, of a flat and contiguous array. No index here is checked."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = builder.load(_address(context, builder, array, like.width, *values[1:]), align=1)
        return _as_doubles(builder, numbers, array.dtype)

    return like(like, array, types.intp), build


@intrinsic
def load_first(_: Any, like: Any, array: Any, index: Any, count: Any) -> Any:
    """As `load`, but only `count` numbers are read. The other lanes are zero."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, places = _address(context, builder, array, like.width, *values[1:3]), _indices(range(like.width))
        counts = builder.insert_element(places, builder.trunc(values[3], _INT), _INT(0))
        wanted = builder.icmp_signed("<", places, builder.shuffle_vector(counts, counts, _indices([0] * like.width)))
        nothing = ir.VectorType(context.get_data_type(array.dtype), like.width)(None)
        name = f"llvm.masked.load.v{like.width}{nothing.type.element.intrinsic_name}.p0"
        numbers = _call(builder, name, nothing.type, address, _INT(1), wanted, nothing)
        return _as_doubles(builder, numbers, array.dtype)

    return like(like, array, types.intp, types.intp), build


@intrinsic
def fold(_: Any, like: Any, wider: Any) -> Any:
    """Add the halves of `wider` until it is as narrow as `like`."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        total = values[1]
        while (half := total.type.count // 2) >= like.width:
            halves = (builder.shuffle_vector(total, total, _indices(range(at, at + half))) for at in (0, half))
            total = builder.fadd(*halves)
        return total

    return like(like, wider), build


@intrinsic
def gather(_: Any, like: Any, array: Any, index: Any, offsets: Any, first: Any) -> Any:
    """`array[index + offsets[first : first + width]]`."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers = ir.VectorType(context.get_data_type(array.dtype), like.width)(ir.Undefined)
        places = builder.load(_address(context, builder, offsets, like.width, *values[3:]), align=1)
        data = context.make_array(array)(context, builder, values[1]).data
        for lane in map(_INT, range(like.width)):
            place = builder.add(values[2], builder.extract_element(places, lane))
            numbers = builder.insert_element(numbers, builder.load(builder.gep(data, [place])), lane)
        return _as_doubles(builder, numbers, array.dtype)

    return like(like, array, types.intp, offsets, types.intp), build


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The reverse of `load`, for a float64 array."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, value.width, *values[:2]), align=1)

    return types.void(array, types.intp, value), build


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start bringing `array[index]` into the processor's cache. An index beyond the array does no harm."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = builder.bitcast(_address(context, builder, array, 1, *values), ir.IntType(8).as_pointer())
        reading, keep_close, data = _INT(0), _INT(3), _INT(1)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, reading, keep_close, data)

    return types.void(array, types.intp), build


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(get_or_insert_function(builder.module, kind, name), arguments)


def _indices(lanes: Sequence[int]) -> Any:
    return ir.VectorType(_INT, len(lanes))(list(lanes))


def _address(context: Any, builder: Any, kind: Any, width: int, array: Any, index: Any) -> Any:
    first = context.make_array(kind)(context, builder, array).data
    several = ir.VectorType(context.get_data_type(kind.dtype), width)
    return builder.bitcast(builder.gep(first, [index]), several.as_pointer())


def _as_doubles(builder: Any, numbers: Any, kind: Any) -> Any:
    convert = builder.fpext if isinstance(kind, types.Float) else builder.sitofp if kind.signed else builder.uitofp
    return convert(numbers, _doubles(numbers.type.count))


def _define(operation: Callable[..., Any], operands: int, instructions: Callable[..., Any]) -> None:
    """Give vectors an `operation`, as `instructions(builder, *operands)`."""

    def result_type(a: Any, b: Any = None) -> Any:
        return a if isinstance(a, _Vector) and (a, b)[:operands] == (a,) * operands else None

    type_callable(operation)(lambda context: result_type)
    lower_builtin(operation, *[_Vector] * operands)(lambda context, builder, _, values: instructions(builder, *values))


def _magnitude(builder: Any, a: Any) -> Any:
    return _call(builder, f"llvm.fabs.v{a.type.count}f64", a.type, a)


def _compare(relation: str, builder: Any, a: Any, b: Any) -> Any:
    ones, noughts = (a.type([value] * a.type.count) for value in (1.0, 0.0))
    return builder.select(builder.fcmp_ordered(relation, a, b), ones, noughts)


_define(operator.add, 2, ir.IRBuilder.fadd)
_define(operator.iadd, 2, ir.IRBuilder.fadd)
_define(operator.sub, 2, ir.IRBuilder.fsub)
_define(operator.mul, 2, ir.IRBuilder.fmul)
_define(operator.lt, 2, partial(_compare, "<"))
_define(operator.le, 2, partial(_compare, "<="))
_define(abs, 1, _magnitude)
