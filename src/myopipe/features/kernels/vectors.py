"""Vectors of four float64, for kernels that take four channels through time together.

numba vectorises only an innermost loop, and a loop over a few channels is too short to gain from that. These
vectors stay in registers, and have `+`, `-`, `*`, `abs`, and `<` and `<=`, which give ones and zeros.
Importing this file imports numba. numba's cache does not notice a change here: clear it after one.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 4
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)


class _VectorType(types.Type):
    pass


_VECTOR = _VectorType("myopipe.Vector")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))


@intrinsic
def vector(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """From four numbers of one type."""

    def build(context: Any, builder: Any, signature: Any, numbers: Any) -> Any:
        gathered = ir.VectorType(numbers[0].type, WIDTH)(ir.Undefined)
        for place, number in enumerate(numbers):
            gathered = builder.insert_element(gathered, number, ir.IntType(32)(place))
        return _as_doubles(builder, gathered, a)

    return _VECTOR(a, a, a, a), build


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """`array[index : index + WIDTH]`, of a flat and contiguous array. The index is not checked."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_doubles(builder, builder.load(_address(context, builder, array, *values), align=1), array.dtype)

    return _VECTOR(array, types.intp), build


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The reverse of `load`, for a float64 array."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=1)

    return types.void(array, types.intp, _VECTOR), build


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    first = context.make_array(kind)(context, builder, array).data
    four = ir.VectorType(context.get_data_type(kind.dtype), WIDTH)
    return builder.bitcast(builder.gep(first, [index]), four.as_pointer())


def _as_doubles(builder: Any, numbers: Any, kind: Any) -> Any:
    convert = builder.fpext if isinstance(kind, types.Float) else builder.sitofp if kind.signed else builder.uitofp
    return convert(numbers, _DOUBLES)


def _define(operation: Callable[..., Any], operands: int, instructions: Callable[..., Any]) -> None:
    """Give vectors an `operation`, as `instructions(builder, *operands)`."""

    def result_type(a: Any, b: Any = None) -> Any:
        return _VECTOR if (a, b)[:operands] == (_VECTOR,) * operands else None

    type_callable(operation)(lambda context: result_type)
    lower_builtin(operation, *[_VECTOR] * operands)(lambda context, builder, _, values: instructions(builder, *values))


def _magnitude(builder: Any, a: Any) -> Any:
    name = f"llvm.fabs.v{WIDTH}f64"
    return builder.call(get_or_insert_function(builder.module, ir.FunctionType(_DOUBLES, [_DOUBLES]), name), [a])


def _compare(relation: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(relation, a, b), _DOUBLES([1.0] * WIDTH), _DOUBLES([0.0] * WIDTH))


_define(operator.add, 2, ir.IRBuilder.fadd)
_define(operator.iadd, 2, ir.IRBuilder.fadd)
_define(operator.sub, 2, ir.IRBuilder.fsub)
_define(operator.mul, 2, ir.IRBuilder.fmul)
_define(operator.lt, 2, partial(_compare, "<"))
_define(operator.le, 2, partial(_compare, "<="))
_define(abs, 1, _magnitude)
