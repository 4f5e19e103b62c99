"""Structs of arrays and numbers that kernels share by pointer.

A named tuple of arrays is passed as seven machine words per array, which makes every call that is
not inlined slow to run and slower to compile. A struct is passed as one pointer, and its numbers
can be assigned to. Its arrays take no negative index, and check bounds under NUMBA_BOUNDSCHECK=1.
"""

import operator
from typing import Any, ClassVar, Self

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing import templates
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)
from numpy.typing import NDArray

WORD = ir.IntType(64)


class Vector:
    """Annotates an array field. Kernels read its items as 64-bit integers, whatever their size."""

    dtype: ClassVar[str]

    def __getitem__(self, index: int) -> int:
        raise NotImplementedError

    def __setitem__(self, index: int, value: int) -> None:
        raise NotImplementedError

    def __len__(self) -> int:
        raise NotImplementedError


class Int32s(Vector):
    dtype = "int32"


class Int64s(Vector):
    dtype = "int64"


class Struct:
    """Fields are annotated `int`, `float`, `Int32s`, `Int64s` or another struct.

    A number defaults to the class's value, or 0. Arrays and structs are given once, for good.
    """

    _words: ClassVar[dict[str, tuple[int, type]]]
    _numba_type_: ClassVar[Any]

    def __init_subclass__(cls) -> None:
        cls._words = {
            name: (2 * n, kind) for n, (name, kind) in enumerate(cls.__annotations__.items())
        }
        cls._numba_type_ = _StructType(cls)
        for name, (word, kind) in cls._words.items():
            if kind in (int, float):
                setattr(cls, name, _Number(word, kind, vars(cls).get(name, 0)))

    def __init__(self, **fields: Any) -> None:
        self._block = np.zeros(2 * len(self._words), np.int64)
        self._address = _address_of_array(self._block)
        for name, (word, kind) in self._words.items():
            if kind in (int, float):
                value = fields.pop(name, vars(type(self))[name].default)
            elif issubclass(kind, Vector):
                value = np.ascontiguousarray(fields.pop(name), kind.dtype)
                self._block[word : word + 2] = _address_of_array(value), len(value)
            else:
                value = fields.pop(name)
                self._block[word] = value._address
            setattr(self, name, value)
        if fields:
            raise TypeError(f"{type(self).__name__} has no field {', '.join(fields)}")

    @classmethod
    def sized(cls, size: int, **fields: Any) -> Self:
        """With `size` zeros in each array that is not given, or is given as a size of its own."""
        for name, (_, kind) in cls._words.items():
            if issubclass(kind, Vector) and isinstance(fields.setdefault(name, size), int):
                fields[name] = np.zeros(fields[name], kind.dtype)
        return cls(**fields)


def view(vector: Vector) -> NDArray[Any]:
    """Outside kernels, a struct's vector is a numpy array. This says so to the type checker."""
    return np.asarray(vector)


def _address_of_array(array: NDArray[Any]) -> int:
    return int(array.__array_interface__["data"][0])


class _Number:
    def __init__(self, word: int, kind: type, default: float) -> None:
        self.word, self.kind, self.default = word, kind, default

    def __get__(self, struct: Struct, owner: type) -> Any:
        return self.kind(struct._block.view(self.kind)[self.word])

    def __set__(self, struct: Struct, value: float) -> None:
        struct._block.view(self.kind)[self.word] = value


class _StructType(types.Type):
    def __init__(self, cls: type[Struct]) -> None:
        self.cls = cls
        super().__init__(f"{cls.__module__}.{cls.__name__}")


class _VectorType(types.Type):
    def __init__(self, dtype: str) -> None:
        self.bits = 8 * np.dtype(dtype).itemsize
        super().__init__(f"vector.{dtype}")


def _numba_type(kind: Any) -> Any:
    if kind in (int, float):
        return types.int64 if kind is int else types.float64
    return _VectorType(kind.dtype) if issubclass(kind, Vector) else kind._numba_type_


@register_model(_StructType)
@register_model(_VectorType)
class _PointerModel(models.PrimitiveModel):
    """Both point at words: a struct at its fields, a vector at its data address and length."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, WORD.as_pointer())


@unbox(_StructType)
def _unbox(numba_type: Any, struct: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(struct, "_address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(c.builder.bitcast(pointer, WORD.as_pointer()))


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):
    key = _StructType

    def generic_resolve(self, struct: _StructType, name: str) -> Any:
        field = struct.cls._words.get(name)
        return field and _numba_type(field[1])


def _constant(builder: Any, words: Any, offset: int, target: Any) -> Any:
    """Load a word that never changes, which lets LLVM keep it in a register across stores."""
    place = builder.bitcast(builder.gep(words, [WORD(offset)], inbounds=True), target.as_pointer())
    load = builder.load(place)
    load.set_metadata("invariant.load", builder.module.add_metadata([]))
    return load


@lower_getattr_generic(_StructType)
def _get_field(context: Any, builder: Any, struct: _StructType, words: Any, name: str) -> Any:
    word, kind = struct.cls._words[name]
    if issubclass(kind, Struct):
        return _constant(builder, words, word, WORD.as_pointer())
    place = builder.gep(words, [WORD(word)], inbounds=True)
    if issubclass(kind, Vector):
        return place
    return builder.load(
        builder.bitcast(place, context.get_value_type(_numba_type(kind)).as_pointer())
    )


@lower_setattr_generic(_StructType)
def _set_number(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    word, kind = signature.args[0].cls._words[name]
    value = context.cast(builder, args[1], signature.args[1], _numba_type(kind))
    place = builder.gep(args[0], [WORD(word)], inbounds=True)
    builder.store(value, builder.bitcast(place, value.type.as_pointer()))


@templates.infer_global(len)
class _Length(templates.AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        return types.int64(*args) if isinstance(args[0], _VectorType) else None


@templates.infer_global(operator.getitem)
@templates.infer_global(operator.setitem)
class _Item(templates.AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        integers = all(isinstance(arg, types.Integer | types.Boolean) for arg in args[1:])
        if not (isinstance(args[0], _VectorType) and integers):
            return None
        if len(args) == 2:
            return types.int64(args[0], types.int64)
        return types.none(args[0], types.int64, types.int64)


def item_pointer(context: Any, builder: Any, vector_type: Any, vector: Any, index: Any) -> Any:
    if numba.config.BOUNDSCHECK:
        outside = builder.icmp_unsigned(">=", index, _constant(builder, vector, 1, WORD))
        with cgutils.if_unlikely(builder, outside):
            context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))
    data = _constant(builder, vector, 0, ir.IntType(vector_type.bits).as_pointer())
    return builder.gep(data, [index], inbounds=True)


@lower_builtin(len, _VectorType)
def _length(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _constant(builder, args[0], 1, WORD)


@lower_builtin(operator.getitem, _VectorType, types.int64)
def _get_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.sext(
        builder.load(item_pointer(context, builder, signature.args[0], *args)), WORD
    )


@lower_builtin(operator.setitem, _VectorType, types.int64, types.int64)
def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    place = item_pointer(context, builder, signature.args[0], args[0], args[1])
    builder.store(builder.trunc(args[2], ir.IntType(signature.args[0].bits)), place)
    return context.get_dummy_value()


@intrinsic
def address_of(typing: Any, vector: Any, index: Any) -> Any:
    """Where an item of an `Int64s` lies, for a later `store_at`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ptrtoint(item_pointer(context, builder, vector, *args), WORD)

    return (types.int64(vector, types.int64), generate) if vector.bits == 64 else None


@intrinsic
def store_at(typing: Any, address: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[1], builder.inttoptr(args[0], WORD.as_pointer()))
        return context.get_dummy_value()

    return types.none(types.int64, types.int64), generate
