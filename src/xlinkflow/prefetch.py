"""A hint to the CPU, for kernels that know which memory they will read next."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from xlinkflow.compiled import inline_kernel

_INT32, _POINTER = ir.IntType(32), ir.IntType(8).as_pointer()
_READ, _KEEP_CLOSE, _DATA = map(_INT32, (0, 3, 1))


def _llvm_prefetch(_typing: Any, _address: Any) -> Any:
    def generate(_context: Any, builder: ir.IRBuilder, _signature: Any, arguments: Any) -> None:
        name, signature = "llvm.prefetch.p0", ir.FunctionType(ir.VoidType(), [_POINTER, _INT32, _INT32, _INT32])
        hint = builder.module.globals.get(name) or ir.Function(builder.module, signature, name)
        builder.call(hint, [builder.inttoptr(arguments[0], _POINTER), _READ, _KEEP_CLOSE, _DATA])

    return types.void(types.intp), generate


_prefetch_address: Any = intrinsic(_llvm_prefetch)


@inline_kernel
def prefetch(array: np.ndarray, index: int) -> None:
    """Start loading this element into the cache. An index past the end is harmless."""
    _prefetch_address(np.intp(array.ctypes.data) + index * array.itemsize)
