"""The best order of one part: the paper's Procedures 2 to 5, as one best-first search.

An order that respects dominance is a row of groups, one for each block. A job's segment then runs
from its predecessor's longest duration to its successor's shortest, so only the first two and last
two jobs of a group matter. A node is the groups so far, known by the non-fixed jobs that they have
used and by their last two jobs. With one block this is Procedure 3; with few choices, Procedure 4.
"""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, combinations, count, permutations, product
from typing import NamedTuple

import numpy as np

from models.cores.interval.box import Floats, find_blocks, inverse_widths

NOBODY = -1
ENDS = 4
"""The places in a group that matter, and so how many candidates each needs."""


class Node(NamedTuple):
    block: int
    used: frozenset[int]
    before_last: int
    last: int
    position: int


class Group(NamedTuple):
    ends: tuple[int, ...]
    non_fixed: frozenset[int]


class Tree:
    def __init__(
        self, low: Floats, high: Floats, weight: Callable[[int], float], spend: Callable[[], None]
    ) -> None:
        """`weight` is by position and never rises. `spend` may raise to end the search."""
        self.weight, self.spend = weight, spend
        self.blocks = blocks = find_blocks(low, high)
        self.size = len(blocks.cores)
        self.non_fixed = np.flatnonzero(blocks.first < blocks.last)
        fixed = np.flatnonzero(blocks.first == blocks.last)
        fixed = fixed[np.argsort(blocks.first[fixed], kind="stable")]
        self.fixed = np.split(fixed, np.searchsorted(blocks.first[fixed], range(1, self.size)))
        # NOBODY limits neither neighbour. Mirrored intervals let a group's tail be read as a head.
        lows, highs = np.r_[low, math.inf], np.r_[high, -math.inf]
        self.sides = {False: (lows, highs), True: (-highs, -lows)}
        self.scale = np.r_[inverse_widths(low, high), 0]
        self.low, self.high, self.scales = lows.tolist(), highs.tolist(), self.scale.tolist()
        self._outer, self._inner = cache(self._best_outer), cache(self._best_inner)

    def crowding(self) -> int:
        """The most non-fixed jobs in one block. The search is exponential in it."""
        first, last = self.blocks.first[self.non_fixed], self.blocks.last[self.non_fixed]
        change = np.bincount(first, minlength=self.size + 1)
        change -= np.bincount(last + 1, minlength=self.size + 1)
        return int(change.cumsum().max())

    def search(self) -> list[Group]:
        """A group for each block. It stops when no open node can beat a complete order."""
        root, serial = Node(0, frozenset(), NOBODY, NOBODY, 0), count()
        gains, parents = {root: 0.0}, dict[Node, tuple[Node, Group]]()
        heap = [(0.0, next(serial), 0.0, root)]
        while True:
            _, _, gain, node = heapq.heappop(heap)
            if node.block == self.size:
                break
            for more, group in self._groups(node) if gain == gains[node] else ():
                self.spend()
                child = self._child(node, group)
                if gain + more > gains.get(child, -1):
                    gains[child], parents[child] = gain + more, (node, group)
                    hope = gain + more + self._prospect(child)
                    heapq.heappush(heap, (-hope, next(serial), gain + more, child))
        groups = []
        while node != root:
            node, group = parents[node]
            groups.append(group)
        return groups[::-1]

    def _child(self, node: Node, group: Group) -> Node:
        *_, before_last, last = (node.before_last, node.last, *group.ends)
        used = frozenset(j for j in node.used | group.non_fixed if self.blocks.last[j] > node.block)
        position = node.position + len(self.fixed[node.block]) + len(group.non_fixed)
        return Node(node.block + 1, used, before_last, last, position)

    def _prospect(self, node: Node) -> float:
        """The last job's gain is still open, and a block holds two segments at most (Lemma 2)."""
        later = 2 * (self.size - node.block) * self.weight(node.position)
        return later + self._gain(node.before_last, node.last, NOBODY, node.position - 1)

    def _gain(self, before: int, job: int, after: int, position: int) -> float:
        length = min(self.high[job], self.low[after]) - max(self.low[job], self.high[before])
        return length * self.scales[job] * self.weight(position) if length > 0 else 0

    def _run_gain(self, node: Node, jobs: Sequence[int]) -> float:
        """The gain that is settled once these jobs follow the node."""
        run = (node.before_last, node.last, *jobs)
        triples = enumerate(zip(run, run[1:], jobs, strict=False), node.position - 1)
        return sum(self._gain(before, job, after, at) for at, (before, job, after) in triples)

    def _groups(self, node: Node) -> Iterator[tuple[float, Group]]:
        block, blocks, jobs = node.block, self.blocks, self.non_fixed
        here = jobs[(blocks.first[jobs] <= block) & (block <= blocks.last[jobs])].tolist()
        free = [job for job in here if job not in node.used]
        due = frozenset(job for job in free if blocks.last[job] == block)
        spare = [job for job in free if job not in due]
        for extra in _subsets(spare, ENDS - 1 - len(self.fixed[block]) - len(due)):
            for ends in permutations([*self.fixed[block].tolist(), *due, *extra]):
                yield self._run_gain(node, ends), Group(ends, due.union(extra))
        # A job whose last block surely has an interior loses nothing by waiting for it.
        parkable = [job for job in spare if len(self.fixed[blocks.last[job]]) < ENDS]
        heads = self._heads(node, free, frozenset(spare))
        for tail, rivals in product(self._tails(node, free, len(due)), heads):
            self.spend()
            for gain, head in rivals:
                if head[0] not in tail and head[1] not in tail:
                    seen = due.union(job for job in head + tail if job in spare)
                    rest = [job for job in parkable if job not in seen]
                    for parked in _subsets(rest, len(rest)):
                        yield gain, Group(head + tail, seen.union(parked))
                    break

    def _heads(
        self, node: Node, free: list[int], spare: frozenset[int]
    ) -> list[list[tuple[float, tuple[int, int]]]]:
        """First two jobs, best first, in one list for each set of spare jobs that they use up."""
        ratio = self.weight(node.position - 1) / self.weight(node.position)
        by_use: dict[frozenset[int], list[tuple[float, tuple[int, int]]]] = {}
        for second in self._seconds(node.block, free, False):
            for first in {*self._firsts(node.block, node.last, second, ratio, False), *free}:
                if first != second:
                    self.spend()
                    head = (first, second)
                    gain = self._run_gain(node, head)
                    by_use.setdefault(spare.intersection(head), []).append((gain, head))
        return [sorted(heads, reverse=True) for heads in by_use.values()]

    def _tails(self, node: Node, free: list[int], due: int) -> list[tuple[int, int]]:
        later = self.non_fixed[self.blocks.last[self.non_fixed] > node.block]
        highest = self.sides[False][1][self.fixed[node.block]].max(initial=-math.inf)
        followers = [NOBODY, *later[self.sides[False][0][later] < highest].tolist()]
        end = node.position + len(self.fixed[node.block])
        positions = range(end + due, end + len(free) + 1)
        ratios = {self.weight(at) / self.weight(at - 1) for at in positions}
        tails = []
        for inner in self._seconds(node.block, free, True):
            lasts = set(free)
            for follower, ratio in product(followers, ratios):
                lasts.update(self._firsts(node.block, follower, inner, ratio, True))
            tails += [(inner, last) for last in lasts if last != inner]
        return tails

    def _seconds(self, block: int, free: list[int], mirrored: bool) -> list[int]:
        """The higher the second job's interval starts, the longer the first job's segment."""
        low, best = self.sides[mirrored][0], self._inner(block, mirrored)
        bar = low[best].min() if len(best) == ENDS else -math.inf
        return best + [job for job in free if low[job] > bar]

    def _best_inner(self, block: int, mirrored: bool) -> list[int]:
        return self._top(block, self.sides[mirrored][0][self.fixed[block]])

    def _firsts(
        self, block: int, before: int, after: int, ratio: float, mirrored: bool
    ) -> list[int]:
        """A fixed job of another block overlaps none here, so it may as well be nobody."""
        if before == NOBODY or self.blocks.first[before] == self.blocks.last[before]:
            before, ratio = NOBODY, 0
        return self._outer(block, before, after, ratio, mirrored)

    def _best_outer(
        self, block: int, before: int, after: int, ratio: float, mirrored: bool
    ) -> list[int]:
        """The best by their own segments, and the best with what they leave to the job before."""
        (low, high), jobs = self.sides[mirrored], self.fixed[block]
        own = (low[after] - np.maximum(low[jobs], high[before])).clip(min=0) * self.scale[jobs]
        if before == NOBODY:
            return self._top(block, own)
        left = np.minimum(low[jobs], high[before]) * self.scale[before] * ratio
        return self._top(block, own) + self._top(block, own + left)

    def _top(self, block: int, scores: Floats) -> list[int]:
        jobs = self.fixed[block]
        best = jobs[np.argpartition(-scores, ENDS)[:ENDS]] if len(jobs) > ENDS else jobs
        return [int(job) for job in best]


def _subsets(jobs: Sequence[int], most: int) -> Iterable[tuple[int, ...]]:
    return chain.from_iterable(combinations(jobs, size) for size in range(most + 1))
