"""Named tuples of arrays that compiled code passes by address.

numba converts every array of a tuple on each call from Python, and copies them all on each call between kernels.
With fifty arrays that takes longer than a solve, and most of the compile time. A box converts them once.
"""

from __future__ import annotations

from functools import partial
from typing import Any, Generic, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.experimental import structref
from numba.experimental.jitclass.base import imp_dtor
from numba.extending import (
    NativeValue,
    box,
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
    unbox,
)

from streamsketch.jit.compiling import unoptimised_entry
from streamsketch.jit.digests import hashed

T = TypeVar("T")


class _ShortInSymbols(types.Type):  # type: ignore[misc]
    """numba spells the types of a function's arguments out in its symbol. Every array of a box would be in there."""

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"Box{hashed(self.name)}", ()


@structref.register
class _BoxType(_ShortInSymbols, types.StructRef):  # type: ignore[misc]
    pass


class Boxed(structref.StructRefProxy, Generic[T]):  # type: ignore[misc]
    """A box, which `boxed` makes and `opened` reads.

    Its owner has to keep the tuple alive, since the box holds no reference to the numpy records in it.
    """


_MEMORY = types.MemInfoPointer(types.voidptr)


@type_callable(Boxed)  # type: ignore[untyped-decorator]
def _type_new_box(_: Any) -> Any:
    return lambda content: _BoxType([("content", content)])


@lower_builtin(Boxed, types.BaseNamedTuple)  # type: ignore[untyped-decorator]
def _new_box(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    """In place of `structref.define_constructor`, whose constructor is a function that is compiled twice."""
    [content] = operands
    size = context.get_constant(types.uintp, context.get_abi_sizeof(content.type))
    release_content = imp_dtor(context, builder.module, signature.return_type)
    native = context.make_helper(builder, signature.return_type)
    native.meminfo = context.nrt.meminfo_alloc_dtor(builder, size, release_content)
    payload = context.nrt.meminfo_data(builder, native.meminfo)
    builder.store(content, builder.bitcast(payload, content.type.as_pointer()))
    context.nrt.incref(builder, signature.args[0], content)
    return native._getvalue()


@box(_BoxType)  # type: ignore[untyped-decorator]
def _to_python(box_type: _BoxType, value: Any, c: Any) -> Any:
    """numba's own way calls Python three times without checking for an exception, which garbles a Ctrl-C.

    Here, if the first call fails, the second is a call of nothing, which passes the exception on.
    """
    memory = c.box(_MEMORY, c.context.make_helper(c.builder, box_type, value).meminfo)
    make_proxy = c.pyapi.unserialize(c.pyapi.serialize_object(partial(Boxed._numba_box_, box_type)))
    proxy = c.pyapi.call_function_objargs(make_proxy, [memory])
    c.pyapi.decref(make_proxy)
    c.pyapi.decref(memory)
    return proxy


@unbox(_BoxType)  # type: ignore[untyped-decorator]
def _from_python(box_type: _BoxType, proxy: Any, c: Any) -> Any:
    memory = c.pyapi.object_getattr_string(proxy, "_meminfo")
    native = c.context.make_helper(c.builder, box_type)
    native.meminfo = c.unbox(_MEMORY, memory).value
    c.pyapi.decref(memory)
    return NativeValue(native._getvalue())


@unoptimised_entry
def boxed(content: T) -> Boxed[T]:
    return Boxed(content)


class _AddressType(_ShortInSymbols):
    """The address of a named tuple. A field that is itself one reads as its address."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(name=f"Address({target})")

    def field_type(self, name: str) -> Any:
        field = self.target[self.target.fields.index(name)]
        return _AddressType(field) if isinstance(field, types.BaseNamedTuple) else field


@register_model(_AddressType)
class _AddressModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, address: _AddressType) -> None:
        super().__init__(manager, address, manager.lookup(address.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _AddressType

    def generic_resolve(self, address: _AddressType, name: str) -> Any:
        return address.field_type(name) if name in address.target.fields else None


def _read_field(context: Any, builder: Any, address: _AddressType, pointer: Any, name: str) -> Any:
    field_type = address.field_type(name)
    pointer = cgutils.gep_inbounds(builder, pointer, 0, address.target.fields.index(name))
    if isinstance(field_type, _AddressType):
        return pointer
    value = builder.load(pointer)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))  # tuples never change: hoist it from loops
    if context.enable_nrt:
        context.nrt.incref(builder, field_type, value)
    return value


lower_getattr_generic(_AddressType)(_read_field)


def _type_opened(_: Any, box_type: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        payload = context.nrt.meminfo_data(builder, context.make_helper(builder, box_type, operands[0]).meminfo)
        return builder.bitcast(payload, context.get_value_type(signature.return_type))

    return _AddressType(box_type.field_dict["content"])(box_type), generate


opened: Any = intrinsic(_type_opened)
"""In an entry: the content of a box, whose fields read like those of the tuple."""
