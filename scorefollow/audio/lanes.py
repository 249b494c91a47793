"""A vector of floats that a kernel can keep in registers.

Numba only vectorizes innermost loops, and so cannot hold a tile of a matrix product in registers. LLVM splits
this type into whatever vectors the processor has. Indices are into the flattened array, and are not checked.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

intrinsic: Callable[[Any], Callable[..., Any]] = extending.intrinsic  # its stubs keep the first parameter
LANES = 16  # a power of two: LLVM takes other sizes apart into scalars
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)  # type: ignore[no-untyped-call]


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), value, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """`array[index : index + LANES]`, of float32."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, *values)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=4)

    return _Lanes()(array, types.intp), generate


@intrinsic
def add_scaled(_: Any, total: Any, vector: Any, array: Any, index: Any) -> Any:
    """`total + vector * array[index]`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        factor = _spread(builder, builder.load(_address(context, builder, array, *values[2:])))
        return builder.fadd(values[0], builder.fmul(values[1], factor, flags=["contract"]), flags=["contract"])

    return _Lanes()(total, vector, array, types.intp), generate


@intrinsic
def store_above(_: Any, array: Any, index: Any, vector: Any, lowest: Any) -> Any:
    """`array[index : index + LANES] = maximum(vector, lowest)`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        floor = _spread(builder, values[3])
        result = builder.select(builder.fcmp_ordered(">", values[2], floor), values[2], floor)
        address = _address(context, builder, array, *values[:2])
        builder.store(result, builder.bitcast(address, _VECTOR.as_pointer()), align=4)
        return context.get_dummy_value()

    return types.void(array, types.intp, vector, types.float32), generate


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """`array[index : index + LANES] = vector`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, *values[:2])
        builder.store(values[2], builder.bitcast(address, _VECTOR.as_pointer()), align=4)
        return context.get_dummy_value()

    return types.void(array, types.intp, vector), generate
