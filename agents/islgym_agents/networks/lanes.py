"""Sixteen single-precision numbers as one value in a kernel, which the processor's vector instructions work on.

Numba vectorises only long loops. A link's channels are few, so the network's kernels name their vectors themselves.
LLVM splits them to suit any processor. Lanes have +, −, ·, `max` and `min`. No index is checked.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from islgym.support import Floats, kernel

LANES = 16
ROWS_AT_ONCE = 8  # in a product: enough sums to keep the processor busy, and few enough for its registers

intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic

_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _Lanes(types.Type):  # type: ignore[misc]
    pass


_lanes = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    array = context.make_array(kinds[0])(context, builder, values[0])
    index = cgutils.unpack_tuple(builder, values[1])
    index = [context.cast(builder, value, kind, types.intp) for value, kind in zip(index, kinds[1], strict=True)]
    return builder.bitcast(cgutils.get_item_pointer(context, builder, kinds[0], array, index), _VECTOR.as_pointer())


def _llvm(builder: Any, name: str, result: Any, values: Any, **flags: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32"), values, **flags
    )


def _is_table(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


@intrinsic
def read(_typing: Any, array: Any, index: Any) -> Any:
    """The numbers from `array[index]` on, along the last axis."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, values), align=4)

    return (_lanes(array, index), generate) if _is_table(array) else None


@intrinsic
def write(_typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature.args, values), align=4)

    return (types.none(array, index, _lanes), generate) if _is_table(array) else None


@intrinsic
def spread(_typing: Any, number: Any) -> Any:
    """One number in every lane."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), values[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _lanes(types.float32), generate


@intrinsic
def total(_typing: Any, lanes: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        single = ir.FloatType()
        return _llvm(builder, "vector.reduce.fadd", single, [single(0), values[0]], fastmath=["reassoc"])

    return types.float32(_lanes), generate


@intrinsic
def multiply_add(_typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a · b + c."""
    return _lanes(*[_lanes] * 3), lambda _c, builder, _s, values: _llvm(builder, "fmuladd", _VECTOR, values)


@intrinsic
def if_less(_typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then` if a < b, and else `otherwise`."""
    return _lanes(*[_lanes] * 4), lambda _c, builder, _s, v: builder.select(builder.fcmp_ordered("<", *v[:2]), *v[2:])


def _define(function: Callable[..., Any], instruction: Callable[..., Any]) -> None:
    @intrinsic
    def apply(_typing: Any, a: Any, b: Any) -> Any:
        return _lanes(a, b), lambda _context, builder, _signature, values: instruction(builder, *values)

    overload(function)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _lanes else None)


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(max, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), b, a))  # a NaN in `a` stays
_define(min, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", b, a), b, a))


def aligned(*shape: int) -> Floats:
    """An empty table whose vectors do not straddle the processor's cache lines."""
    room = np.empty(math.prod(shape) + LANES, np.float32)
    first = -room.__array_interface__["data"][0] // room.itemsize % LANES
    return room[first : first + len(room) - LANES].reshape(shape)


@kernel
def product(left: Floats, right: Floats, out: Floats, keep: np.bool_) -> None:
    """Write left @ right to `out`, or add it if `keep` is set. `out` has whole groups of rows and of lanes."""
    zero = spread(0)
    for row in range(0, len(out), ROWS_AT_ONCE):
        for lane in range(0, out.shape[1], LANES):
            a = b = c = d = e = f = g = h = zero
            for k in range(len(right)):
                factor = read(right, (k, lane))
                a = multiply_add(spread(left[row, k]), factor, a)
                b = multiply_add(spread(left[row + 1, k]), factor, b)
                c = multiply_add(spread(left[row + 2, k]), factor, c)
                d = multiply_add(spread(left[row + 3, k]), factor, d)
                e = multiply_add(spread(left[row + 4, k]), factor, e)
                f = multiply_add(spread(left[row + 5, k]), factor, f)
                g = multiply_add(spread(left[row + 6, k]), factor, g)
                h = multiply_add(spread(left[row + 7, k]), factor, h)
            for place, sums in enumerate((a, b, c, d, e, f, g, h)):
                at = row + place, lane
                write(out, at, sums + read(out, at) if keep else sums)
