"""Random numbers (xorshift64), with a state of their own so that each search is reproducible."""

from models.jit.kernels import kernel
from models.jit.structs import Struct


class Chance(Struct):
    state: int


@kernel
def uniform(chance: Chance) -> float:
    """Strictly between 0 and 1."""
    x = chance.state
    x ^= x << 13
    x ^= (x >> 7) & ((1 << 57) - 1)
    x ^= x << 17
    chance.state = x
    return (((x >> 12) & ((1 << 52) - 1)) + 0.5) * (1.0 / (1 << 52))


@kernel
def below(chance: Chance, bound: int) -> int:
    return int(uniform(chance) * bound)
