"""Lets compiled code pass a named tuple of arrays by its address.

Numba otherwise spells out every field of every array for each call. For a problem with its layout, that is hundreds of
arguments, which take several times longer to compile than the functions themselves.
"""

import hashlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

T = TypeVar("T")


class Reference(types.Type):  # type: ignore[misc]
    """The address of a named tuple. Its fields read as the tuple's do, and one that is a named tuple as a reference."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"{target.instance_class.__name__}_{hashlib.sha256(target.name.encode()).hexdigest()[:12]}")

    def field_type(self, name: str) -> Any:
        field = self.target[self.target.fields.index(name)]
        return Reference(field) if isinstance(field, types.BaseNamedTuple) else field


@register_model(Reference)
class _Address(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return reference.field_type(name) if name in reference.target.fields else None


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    address, field = (
        cgutils.gep_inbounds(builder, address, 0, reference.target.fields.index(name)),
        reference.field_type(name),
    )
    return (
        address if isinstance(field, Reference) else impl_ret_borrowed(context, builder, field, _load(builder, address))
    )


def _load(builder: Any, address: Any) -> Any:
    """Load a value part by part, each marked as constant. LLVM can then keep it in a register while arrays change."""
    kind = address.type.pointee
    if not isinstance(kind, ir.Aggregate):
        value = builder.load(address)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    value = kind(ir.Undefined)
    for index in range(len(kind)):
        value = builder.insert_value(value, _load(builder, cgutils.gep_inbounds(builder, address, 0, index)), index)
    return value


def _by_reference(typing_context: Any, value: Any) -> Any:
    def store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if isinstance(value, Reference):
            return arguments[0]
        address = cgutils.alloca_once_value(builder, arguments[0])
        # An empty instruction hides where the address comes from, so that no constant is read before it is stored.
        return builder.asm(ir.FunctionType(address.type, [address.type]), "", "=r,0,~{memory}", [address], True)

    return (value if isinstance(value, Reference) else Reference(value))(value), store


# Only for a kernel's own arguments, which are sure to live until it returns.
by_reference = cast(Callable[[T], T], intrinsic(_by_reference))
