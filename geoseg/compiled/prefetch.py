"""Hints to the processor to fetch rows of arrays before a kernel needs them.

A curve meets the mesh's arrays at scattered places, and waiting for those takes longer than the arithmetic.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from geoseg.compiled import insides
from geoseg.compiled.kernel import helper


@helper
def ahead(array: NDArray, index: int, steps: int) -> int:
    """The entry that a loop will come to some steps later, or the last."""
    return array[min(index + steps, len(array) - 1)]


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if insides.are_as_known():
            with insides.watched():
                place = context.cast(builder, arguments[1], index, types.intp)
                _emit_hint(builder, context.make_array(array)(context, builder, arguments[0]), place)
        return context.get_dummy_value()

    return types.none(array, index), generate


def _emit_hint(builder: Any, array: Any, place: Any) -> None:
    from llvmlite import ir
    from numba.core import cgutils

    offset = builder.mul(place, builder.extract_value(array.strides, 0))
    address = cgutils.pointer_add(builder, array.data, offset, cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])  # read, keep, data


# It changes no result, and an index out of range is harmless.
prefetch: Any = (lambda array, index: None) if insides.IS_JIT_OFF else intrinsic(_prefetch)
