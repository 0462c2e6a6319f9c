"""Sixteen numbers as one value in a kernel, which the processor's vector instructions work on.

Numba vectorises only long loops, so kernels whose loops are short name their vectors themselves. LLVM splits them to
suit any processor. Lanes in single or in double precision have +, −, · and /. Those of 32-bit integers serve only in
`if_less` and `if_equal`. No index is checked.

Each function is written in NumPy, which defines it and serves when the compiler is off, and then in LLVM's terms.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from islgym.support.jit import formula, inlined

LANES = 16
LINE_BYTES = 64


@inlined
def table(rows: int, columns: int, kind: Any) -> Any:
    """`np.empty`, beginning on a cache line. Numba's own arrays need not, and then every read straddles two."""
    buffer = np.empty(rows * columns + LINE_BYTES, kind)
    first = -np.int64(buffer.ctypes.data) % LINE_BYTES // buffer.itemsize
    return buffer[first : first + rows * columns].reshape(rows, columns)


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, number: Any) -> None:
        super().__init__(f"lanes({number})")
        self.number = number


@extending.register_model(_Lanes)  # type: ignore[untyped-decorator]
def _model(manager: Any, kind: _Lanes) -> Any:
    return extending.models.PrimitiveModel(manager, kind, _vector(manager, kind.number))


def _vector(manager: Any, number: Any) -> Any:
    return ir.VectorType(manager.lookup(number).get_value_type(), LANES)


def _compiled_as(
    signature: Callable[..., Any], generate: Callable[..., Any]
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """In a kernel, the decorated function is the instructions that `generate` builds."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        extending.type_callable(function)(lambda _context: signature)
        extending.lower_builtin(function, types.VarArg(types.Any))(generate)
        return function

    return decorate


def _pointer(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    array = context.make_array(kinds[0])(context, builder, values[0])
    index = cgutils.unpack_tuple(builder, values[1])
    index = [context.cast(builder, value, kind, types.intp) for value, kind in zip(index, kinds[1], strict=True)]
    first = cgutils.get_item_pointer(context, builder, kinds[0], array, index)
    return builder.bitcast(first, _vector(context.data_model_manager, kinds[0].dtype).as_pointer())


def _lanes_of(array: Any) -> _Lanes | None:
    return _Lanes(array.dtype) if array.layout == "C" else None


def _llvm(builder: Any, name: str, result: Any, values: Any, **flags: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    bits = 32 if values[-1].type.element == ir.FloatType() else 64
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f{bits}")
    return builder.call(function, values, **flags)


def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_pointer(context, builder, signature.args, values), align=1)


@_compiled_as(lambda array, index: _lanes_of(array), _read)
def read(array: Any, index: Any) -> Any:
    """The numbers from `array[index]` on, along the last axis."""
    return array[index[:-1]][index[-1] : index[-1] + LANES].copy()


def _write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _pointer(context, builder, signature.args, values), align=1)
    return context.get_dummy_value()


@_compiled_as(lambda array, index, lanes: types.none if lanes == _lanes_of(array) else None, _write)
def write(array: Any, index: Any, lanes: Any) -> None:
    array[index[:-1]][index[-1] : index[-1] + LANES] = lanes


def _spread(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    number = context.cast(builder, values[0], signature.args[0], signature.return_type.number)
    first = builder.insert_element(context.get_value_type(signature.return_type)(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


@_compiled_as(lambda number: _Lanes(types.float64), _spread)
def spread(number: Any) -> Any:
    """One number in every lane."""
    return np.full(LANES, number, np.float64)


@_compiled_as(lambda number: _Lanes(types.float32), _spread)
def spread_single(number: Any) -> Any:
    return np.full(LANES, number, np.float32)


@_compiled_as(lambda number: _Lanes(types.int32), _spread)
def spread_whole(number: Any) -> Any:
    return np.full(LANES, number, np.int32)


def _total(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    number = values[0].type.element
    return _llvm(builder, "vector.reduce.fadd", number, [number(0), values[0]], fastmath=["reassoc"])


@_compiled_as(lambda lanes: lanes.number, _total)
def total(lanes: Any) -> Any:
    return lanes.sum()


@_compiled_as(lambda a, b, c: a, lambda _c, builder, _s, values: _llvm(builder, "fmuladd", values[0].type, values))
def multiply_add(a: Any, b: Any, c: Any) -> Any:
    return a * b + c


def _select(comparison: str) -> Callable[..., Any]:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        compare = builder.icmp_signed if isinstance(values[0].type.element, ir.IntType) else builder.fcmp_ordered
        return builder.select(compare(comparison, *values[:2]), *values[2:])

    return generate


@_compiled_as(lambda a, b, then, otherwise: then, _select("<"))
def if_less(a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return np.where(a < b, then, otherwise)


@_compiled_as(lambda a, b, then, otherwise: then, _select("=="))
def if_equal(a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return np.where(a == b, then, otherwise)


@_compiled_as(lambda a, b: a, lambda c, builder, s, v: _select("<")(c, builder, s, [v[1], v[0], v[1], v[0]]))
def least(a: Any, b: Any) -> Any:
    """A NaN in `a` stays."""
    return np.where(b < a, b, a)


@_compiled_as(lambda a, b: a, lambda c, builder, s, v: _select("<")(c, builder, s, [v[0], v[1], v[1], v[0]]))
def most(a: Any, b: Any) -> Any:
    return np.where(a < b, b, a)


def _below(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    return builder.zext(builder.bitcast(builder.fcmp_ordered("<", *values), ir.IntType(LANES)), ir.IntType(64))


@_compiled_as(lambda a, b: types.int64, _below)
def below(a: Any, b: Any) -> Any:
    """A mask with bit i set where a < b in lane i."""
    return int((a < b) @ (1 << np.arange(LANES)))


@formula
def ones(mask: int) -> int:
    """How many bits are set. LLVM knows this loop, and makes it one instruction."""
    count = 0
    while mask:
        mask &= mask - 1
        count += 1
    return count


@formula
def lowest(mask: int) -> int:
    """The number of the lowest bit that is set."""
    return ones(mask - 1 & ~mask)


def _define(function: Callable[..., Any], instruction: Callable[..., Any]) -> None:
    extending.type_callable(function)(lambda _: lambda a, b: a if isinstance(a, _Lanes) and a == b else None)
    extending.lower_builtin(function, _Lanes, _Lanes)(lambda _c, builder, _s, values: instruction(builder, *values))


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
