"""A hint to the CPU, for kernels that know which memory they will read next."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_READ, _KEEP_CLOSE, _DATA = 0, 3, 1


def _prefetch(_context: Any, array_type: Any, index_type: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        data = context.make_array(array_type)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
        builder.call(hint, [address, *map(cgutils.int32_t, (_READ, _KEEP_CLOSE, _DATA))])
        return context.get_dummy_value()

    return types.void(array_type, types.intp), generate


prefetch: Any = intrinsic(_prefetch)
"""`prefetch(array, index)` starts loading that element into the cache. An index past the end is harmless."""
