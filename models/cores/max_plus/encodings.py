"""How decisions become binary variables: one per option or pair, or as few as can number them."""

from collections.abc import Iterable, Sequence
from itertools import permutations
from math import factorial

from models.cores.max_plus.dynamic_graph import DynamicGraph
from models.exact.mip import Linear, Model, total

Picked = list[list[Linear]]
"""By decision and option: 1 if it is picked, else 0."""

LONGEST_CODED_QUEUE = 5
"""Decoding takes rows for each of the p! orders, so longer queues keep a binary per pair."""


def bits_for(alternatives: int) -> int:
    return (alternatives - 1).bit_length()


def order_binaries(users: int) -> tuple[int, int]:
    """How many binaries order that many users: pairwise, and by the order's number."""
    return users * (users - 1) // 2, bits_for(factorial(users))


def numbered_orders(users: int) -> list[tuple[int, ...]]:
    """Lexicographic but for the last two, which gives the published numbering for three users."""
    orders = list(permutations(range(users)))
    return orders if users < 3 else [*orders[:-2], orders[-1], orders[-2]]


def pairwise(model: Model, graph: DynamicGraph, start: Sequence[int] | None) -> Picked:
    return [
        _one_hot(model, len(decision.penalties), start and start[index])
        for index, decision in enumerate(graph.decisions)
    ]


def logarithmic(model: Model, graph: DynamicGraph, start: Sequence[int] | None) -> Picked:
    """The options' indicators are continuous here, and are forced to 0 or 1 by the bits."""
    picked = [[model.continuous(0, 1) for _ in each.penalties] for each in graph.decisions]
    for options in picked:
        model.add(total(options) <= 1)
    uncoded = set(range(len(picked)))
    for queue in graph.queues:
        if queue.pairs and queue.size <= LONGEST_CODED_QUEUE:
            uncoded -= set(queue.pairs.values())
            implied = [
                [picked[d][order.index(a) > order.index(b)] for (a, b), d in queue.pairs.items()]
                for order in numbered_orders(queue.size)
            ]
            _decode(model, implied)
    for decision in sorted(uncoded):
        _decode(model, [[option] for option in picked[decision]])
    return picked


def _one_hot(model: Model, options: int, start: object) -> list[Linear]:
    """The first option is picked when no other is, so that two options take one binary."""
    known = isinstance(start, int)
    others = [model.binary(start=float(start == o) if known else None) for o in range(1, options)]
    if options > 2:
        model.add(total(others) <= 1)
    return [1 - total(others), *others]


def _decode(model: Model, implied: Sequence[Iterable[Linear]]) -> None:
    """Bits that spell a number below `len(implied)`, and switch on what that number implies."""
    bits = [model.binary() for _ in range(bits_for(len(implied)))]
    if bits:
        model.add(total(2**place * bit for place, bit in enumerate(bits)) <= len(implied) - 1)
    for number, indicators in enumerate(implied):
        mismatch = total(1 - bit if number >> place & 1 else bit for place, bit in enumerate(bits))
        for indicator in indicators:
            model.add(indicator + mismatch >= 1)
