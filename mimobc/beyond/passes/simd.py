"""A Numba type that holds one complex number for each of LANES samples.

Arithmetic on it compiles to vector instructions on any CPU. Numba's own vectoriser
keeps running sums in memory, which makes the kernel several times slower.
A matrix of such values is a real array of shape (rows, columns, 2, LANES). Of a longer
last axis, only the first LANES count.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

LANES = 8  # samples side by side (SIMD lanes); more would not fit the registers
_PART = ir.VectorType(ir.DoubleType(), LANES)
_PAIR = ir.ArrayType(_PART, 2)
_FUSED = ("contract", "reassoc", "nsz")  # so that sums of products use multiply-adds
# Callers leave out an intrinsic's first argument, which Numba's annotations miss.
intrinsic: Any = extending.intrinsic


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="mimobc.Lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _PAIR)


_LANES = _Lanes()


def _split(builder: Any, pair: Any) -> list[Any]:
    return [builder.extract_value(pair, part) for part in (0, 1)]


def _join(builder: Any, parts: Any) -> Any:
    return cgutils.pack_array(builder, list(parts))


def _addresses(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, args[0])
    zero, one = (context.get_constant(types.intp, n) for n in (0, 1))
    items = (
        cgutils.get_item_pointer(
            context, builder, kind, array, [*args[1:3], part, zero]
        )
        for part in (zero, one)
    )
    return [builder.bitcast(item, _PART.as_pointer()) for item in items]


@intrinsic
def get(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """Load matrix[row, column], in all lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        addresses = _addresses(context, builder, signature, args)
        return _join(builder, (builder.load(a, align=8, typ=_PART) for a in addresses))

    return _LANES(matrix, types.intp, types.intp), emit


@intrinsic
def put(_: Any, matrix: Any, row: Any, column: Any, value: Any) -> Any:
    """Store the value as matrix[row, column], in all lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        addresses = _addresses(context, builder, signature, args)
        for part, address in zip(_split(builder, args[3]), addresses, strict=True):
            builder.store(part, address, align=8)

    return types.void(matrix, types.intp, types.intp, value), emit


@intrinsic
def filled(_: Any, number: Any) -> Any:
    """Return a value that has this real number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(_PART(None), args[0], ir.IntType(32)(0))
        everywhere = ir.VectorType(ir.IntType(32), LANES)(None)
        return _join(
            builder, (builder.shuffle_vector(first, first, everywhere), _PART(None))
        )

    return _LANES(types.float64), emit


def _operation(formula: Callable[..., Any], *, binary: bool) -> Any:
    """Turn a formula on real and imaginary parts into a function for Numba."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = [part for arg in args for part in _split(builder, arg)]
        return _join(builder, formula(builder, *parts))

    if binary:
        return intrinsic(lambda _, x, y: (_LANES(_LANES, _LANES), emit))
    return intrinsic(lambda _, x: (_LANES(_LANES), emit))


def _operator(symbol: Any, formula: Callable[..., Any]) -> None:
    compiled = _operation(formula, binary=True)

    @overload(symbol, inline="always")
    def for_lanes(x: Any, y: Any) -> Any:
        def apply(x: Any, y: Any) -> Any:
            return compiled(x, y)

        return apply if x == y == _LANES else None


def _multiply(builder: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    ac, bd, ad, bc = (
        builder.fmul(*pair, flags=_FUSED) for pair in ((a, c), (b, d), (a, d), (b, c))
    )
    return builder.fsub(ac, bd, flags=_FUSED), builder.fadd(ad, bc, flags=_FUSED)


def _real_sqrt(builder: Any, real: Any, _: Any) -> Any:
    kind = ir.FunctionType(_PART, [_PART])
    sqrt = cgutils.get_or_insert_function(
        builder.module, kind, f"llvm.sqrt.v{LANES}f64"
    )
    return builder.call(sqrt, [real]), _PART(None)


def _part_by_part(instruction: str) -> Callable[..., Any]:
    return lambda op, a, b, c, d: [
        getattr(op, instruction)(*pair, flags=_FUSED) for pair in ((a, c), (b, d))
    ]


_operator(operator.add, _part_by_part("fadd"))
_operator(operator.sub, _part_by_part("fsub"))
_operator(operator.mul, _multiply)
conj = _operation(lambda op, a, b: (a, op.fneg(b)), binary=False)
real_sqrt = _operation(_real_sqrt, binary=False)
real_reciprocal = _operation(
    lambda op, a, _: (op.fdiv(_PART([1.0] * LANES), a), _PART(None)), binary=False
)
