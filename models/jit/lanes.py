"""Comparing many pairs of numbers at once, with whatever vector instructions the processor has."""

from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from models.jit.structs import WORD, item_pointer

LANES = 16


@intrinsic
def pairs_at_most(typing: Any, vector: Any, first: Any, limit: Any) -> Any:
    """Compare `LANES` items of an `Int64s` with `limit`, each read as two signed 32-bit halves.

    Bit `i` of the result says that neither half of item `first + i` exceeds that half of `limit`.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        words, halves = ir.VectorType(WORD, LANES), ir.VectorType(ir.IntType(32), 2 * LANES)
        last = builder.add(args[1], WORD(LANES - 1))
        item_pointer(context, builder, vector, args[0], last)  # for its bounds check
        place = item_pointer(context, builder, vector, args[0], args[1])
        items = builder.load(builder.bitcast(place, halves.as_pointer()), align=8)
        limits = builder.insert_element(words(None), args[2], WORD(0))
        limits = builder.shuffle_vector(limits, limits, ir.VectorType(ir.IntType(32), LANES)(None))
        above = builder.sext(
            builder.icmp_signed(">", items, builder.bitcast(limits, halves)), halves
        )
        within = builder.icmp_signed("==", builder.bitcast(above, words), words(None))
        return builder.zext(builder.bitcast(within, ir.IntType(LANES)), WORD)

    return types.int64(vector, types.int64, types.int64), generate


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """The position of the lowest bit that is set."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate
