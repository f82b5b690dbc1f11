"""Lets kernels pass a NamedTuple of arrays as one pointer.

By value, numba spreads every array over seven arguments. A hundred of those for each call cost more time, to run and
to compile, than many a kernel's own work.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class _Reference(types.Type):
    def __init__(self, bundle: Any) -> None:
        self.bundle = bundle
        super().__init__(f"reference to {bundle}")


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:  # type: ignore[override]
        return dict(zip(reference.bundle.fields, reference.bundle.types, strict=True)).get(name)


def _read_field(context: Any, builder: ir.IRBuilder, reference: _Reference, address: Any, name: str) -> Any:
    bundle = builder.bitcast(address, context.get_value_type(reference.bundle).as_pointer())
    path = [ir.IntType(32)(number) for number in (0, reference.bundle.fields.index(name))]
    return builder.load(builder.gep(bundle, path))


def _refer(_typing: Any, bundle: Any) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, _signature: Any, arguments: Any) -> Any:
        if context.enable_nrt:
            raise TypeError("a kernel that counts references would free the arrays that it reads through this one")
        with builder.goto_entry_block():
            address = builder.alloca(arguments[0].type)
        builder.store(arguments[0], address)
        return builder.bitcast(address, ir.IntType(8).as_pointer())

    return _Reference(bundle)(bundle), generate


register_model(_Reference)(models.OpaqueModel)
lower_getattr_generic(_Reference)(_read_field)
by_reference: Any = intrinsic(_refer)
"""Its fields can be read like the tuple's, until the kernel that made it returns."""
