"""The paper's heuristics (Algorithms 2 to 11) and its enumeration method (Algorithm 12).

Each takes a first order and gives a better one. Out of time, it gives the best so far.
"""

from collections.abc import Iterable, Iterator
from itertools import combinations, islice, permutations

from models.cores.interface import Options
from models.cores.just_in_time.instance import Instance, Order

ORDERS_A_BATCH = 512


def insertions(order: Order) -> Iterator[Order]:
    """The (n - 1)² orders that moving one job can give."""
    for source, job in enumerate(order):
        rest = order[:source] + order[source + 1 :]
        for target in range(len(order)):
            # Moving one place back repeats the neighbour's move one place on.
            if target not in (source, source - 1):
                yield [*rest[:target], job, *rest[target:]]


def swaps(order: Order) -> Iterator[Order]:
    for first, second in combinations(range(len(order)), 2):
        swapped = order.copy()
        swapped[first], swapped[second] = order[second], order[first]
        yield swapped


def best_of(instance: Instance, order: Order, rivals: Iterable[Order], options: Options) -> Order:
    """Ties go to `order`, and then to the earlier rival."""
    remaining = iter(rivals)
    while not options.expired() and (batch := list(islice(remaining, ORDERS_A_BATCH))):
        batch.insert(0, order)
        order = batch[instance.counts(batch).argmax()]
    return order


def insert_each(instance: Instance, first: Order, options: Options) -> Order:
    """H1 and H3. A tie goes to the latest place."""
    order: Order = []
    for job in first:
        rivals = ([*order[:at], job, *order[at:]] for at in reversed(range(len(order))))
        order = best_of(instance, [*order, job], rivals, options)
    return order


def append_and_search(instance: Instance, first: Order, options: Options) -> Order:
    """H2 and H4."""
    order: Order = []
    for job in first:
        order = _search(instance, [*order, job], options)
    return order


def defer_tardy(instance: Instance, first: Order, options: Options) -> Order:
    """H5 and H7. Each job is sent to the end once at most, or this would never stop."""
    kept, deferred = first.copy(), list[int]()
    while True:
        tardy = instance.ends(kept + deferred)[kept, -1] > instance.shop.due[kept]
        if not tardy.any():
            return kept + deferred
        deferred.append(kept.pop(tardy.argmax()))


def defer_and_search(instance: Instance, first: Order, options: Options) -> Order:
    """H6 and H8."""
    return _search(instance, defer_tardy(instance, first, options), options)


def forward_backward(instance: Instance, first: Order, options: Options) -> Order:
    """H9 and H10. Only a strict gain is taken, and the same place is then tried again."""
    order, place = first, 0
    while place < len(order) - 1:
        last = [*order[:place], *order[place + 1 :], order[place]]
        before, order = order, best_of(instance, order, [last], options)
        place += order == before
    while place > 0:
        rest = order[:place] + order[place + 1 :]
        earlier = [[*rest[:at], order[place], *rest[at:]] for at in range(place)]
        before, order = order, best_of(instance, order, earlier, options)
        place -= order == before
    return order


def enumerate_all(instance: Instance, first: Order, options: Options) -> Order:
    """EM. It is not exact, since the timing adjustment is greedy."""
    return best_of(instance, first, map(list, permutations(first)), options)


def _search(instance: Instance, order: Order, options: Options) -> Order:
    order = best_of(instance, order, insertions(order), options)
    return best_of(instance, order, swaps(order), options)
