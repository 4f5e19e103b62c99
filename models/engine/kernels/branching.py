"""The ways out of one conflict: either job goes first, or either job goes round."""

from math import inf

from models.engine.kernels.arcs import DETOUR, add_arc, set_waived
from models.engine.kernels.arrays import FOREVER, NONE, TICK_BITS, cost_at, exit_of, keeps_link
from models.engine.kernels.chance import uniform
from models.engine.kernels.graph import assign, end_time, harm, on_route, roll_back
from models.engine.kernels.ordering import hold_start, impose, order_arc
from models.engine.kernels.routing import SECOND, find_detour, reroute, write_path
from models.engine.kernels.search import BY_HINT, BY_MOVE, BY_PRIORITY, CHILDREN, Search, is_freed
from models.engine.kernels.timing import settle
from models.jit.kernels import kernel

CLOSED, ORDER, AVOID, WAIVE = range(4)
"""Kinds of child. The arguments of ORDER are an arc's holder, source, target and gap; of AVOID, the
path's two ends, the avoided operation and the other job's; of WAIVE, the link."""

EARLIER_FIRST, LATER_FIRST, EARLIER_AVOIDS, LATER_AVOIDS = range(CHILDREN)
RANKS_PER_COST = 64.0


@kernel
def expand(s: Search, depth: int) -> None:
    """List the children of the conflict just found, each with a low guess of its rank."""
    found, stack = s.conflict, s.stack
    base = depth * CHILDREN
    stack.path_end[depth] = stack.path_end[depth - 1] if depth > 0 else 0
    is_beyond_move = s.policy == BY_MOVE and not _is_within_move(s)
    if is_beyond_move and s.move.keeps_orders and _offer_former_order(s, base):
        return
    if found.link == NONE:
        _offer_order(s, base + EARLIER_FIRST, found.earlier, found.later)
        _offer_order(s, base + LATER_FIRST, found.later, found.earlier)
    else:
        _offer_link(s, base, found.link)
    _offer_detour(s, depth, base + EARLIER_AVOIDS, found.earlier, found.later)
    _offer_detour(s, depth, base + LATER_AVOIDS, found.later, found.earlier)
    if not is_beyond_move:
        _add_noise(s, base)
    if s.policy == BY_HINT:
        _prefer_hinted(s, base)
    elif s.policy == BY_PRIORITY and found.link == NONE:
        _prefer_priority(s, base)


@kernel
def _is_within_move(s: Search) -> bool:
    move, found, job_of = s.move, s.conflict, s.problem.job_of
    if not move.begin <= found.time <= move.end:
        return False
    return is_freed(move, job_of[found.earlier]) or is_freed(move, job_of[found.later])


@kernel
def _offer_former_order(s: Search, base: int) -> bool:
    """As the only child, if the job that waits then goes no later than it did before the move.

    What follows is then known to fit, whereas a fresh choice may undo much searching.
    """
    g, found = s.graph, s.conflict
    first, second = found.earlier, found.later
    if g.former[second] < g.former[first]:
        first, second = second, first
    if found.link != NONE or g.former[first] == NONE:
        return False
    holder, target, gap = order_arc(g, first, second, found.resource)
    source = g.now.next[holder]
    if source < 0 or g.now.time[source] + gap > g.former[target]:
        return False
    for child in range(base, base + CHILDREN):
        s.stack.kind[child] = CLOSED
    _offer_arc(s, base, holder, source, target, gap)
    return True


@kernel
def _add_noise(s: Search, base: int) -> None:
    for child in range(base, base + CHILDREN):
        if s.stack.kind[child] != CLOSED:
            noise = _rank(s.noise * uniform(s.chance))
            s.stack.bias[child] += noise
            s.stack.rank[child] += noise


@kernel
def _rank(cost: float) -> int:
    return int(max(-1e17, min(cost * RANKS_PER_COST, 1e17)))


@kernel
def _offer(s: Search, child: int, kind: int, guess: float, bias: float) -> None:
    s.stack.kind[child] = kind
    s.stack.is_ranked[child] = 0
    s.stack.bias[child] = _rank(bias)
    s.stack.rank[child] = _rank(guess + bias)


@kernel
def _set_arguments(s: Search, child: int, a: int, b: int, c: int, d: int) -> None:
    s.stack.arguments[4 * child] = a
    s.stack.arguments[4 * child + 1] = b
    s.stack.arguments[4 * child + 2] = c
    s.stack.arguments[4 * child + 3] = d


@kernel
def _offer_arc(s: Search, child: int, holder: int, source: int, target: int, gap: int) -> None:
    time = s.graph.now.time
    if source < 0 or time[source] + gap > s.problem.start_ub[target]:
        s.stack.kind[child] = CLOSED
        return
    wait = (time[source] + gap - time[target]) / SECOND
    guess = s.tuning.push_weight * s.second_cost * wait
    _offer(s, child, ORDER, guess + _least_cost_at_exit(s, target, time[source] + gap), 0.0)
    _set_arguments(s, child, holder, source, target, gap)


@kernel
def _least_cost_at_exit(s: Search, op: int, start: int) -> int:
    """What the job's exit costs more if the operation starts so late, and nothing else holds it."""
    g, p = s.graph, s.problem
    job = p.job_of[op]
    last, arrival = exit_of(p, job), start + p.tail[op]
    if arrival <= g.now.time[last]:
        return 0
    return g.emphasis[job] * (cost_at(p, last, arrival) - cost_at(p, last, g.now.time[last]))


@kernel
def _offer_order(s: Search, child: int, first: int, second: int) -> None:
    holder, target, gap = order_arc(s.graph, first, second, s.conflict.resource)
    _offer_arc(s, child, holder, s.graph.now.next[holder], target, gap)


@kernel
def _offer_link(s: Search, base: int, link: int) -> None:
    p = s.problem
    source = p.link_from[link]
    _offer_arc(s, base + EARLIER_FIRST, source, source, p.link_to[link], p.link_gap[link])
    s.stack.kind[base + LATER_FIRST] = CLOSED
    if p.link_price[link] != NONE:
        _offer(s, base + LATER_FIRST, WAIVE, float(p.link_price[link]), 0.0)
        _set_arguments(s, base + LATER_FIRST, link, 0, 0, 0)


@kernel
def _offer_detour(s: Search, depth: int, child: int, op: int, other: int) -> None:
    g, r, stack = s.graph, s.router, s.stack
    first, last = find_detour(g, r, op, s.conflict.resource, s.least_reach, s.most_reach)
    begin = stack.path_end[depth]
    if first == NONE or begin + last - first >= len(stack.path):
        stack.kind[child] = CLOSED
        return
    stack.path_end[depth] = write_path(r, first, last, stack.path, begin)
    crowding = s.tuning.crowding_weight * s.second_cost * r.wait / SECOND
    _offer(s, child, AVOID, 0.0, crowding)
    _set_arguments(s, child, begin, stack.path_end[depth], op, other)


@kernel
def _prefer(s: Search, child: int, degree: int) -> None:
    s.stack.rank[child] = -FOREVER - degree
    s.stack.is_ranked[child] = 1


@kernel
def _prefer_hinted(s: Search, base: int) -> None:
    g, found, hint = s.graph, s.conflict, s.router.hint
    earlier, later = found.earlier, found.later
    if found.link != NONE:
        if hint[earlier] != NONE and hint[later] != NONE:
            kept = keeps_link(s.problem, found.link, hint[earlier], hint[later])
            _prefer(s, base + (EARLIER_FIRST if kept else LATER_FIRST), 0)
        return
    if hint[earlier] == NONE or hint[later] == NONE:
        return
    lead = hint[later] - hint[earlier]
    if lead == 0 and g.now.next[earlier] >= 0 and g.now.next[later] >= 0:
        lead = hint[g.now.next[later]] - hint[g.now.next[earlier]]
    if lead != 0:
        _prefer(s, base + (EARLIER_FIRST if lead > 0 else LATER_FIRST), 1)
    # Both routes are hinted too. They stay if the other order will do, unless one is a closure.
    p = s.problem
    ends = exit_of(p, p.job_of[earlier]), exit_of(p, p.job_of[later])
    if lead != 0 and min(p.start_ub[ends[0]], p.start_ub[ends[1]]) == FOREVER:
        _prefer(s, base + (LATER_FIRST if lead > 0 else EARLIER_FIRST), 0)


@kernel
def _prefer_priority(s: Search, base: int) -> None:
    """The paper's Algorithm 1: a track free sooner, else the rule's order, else the other."""
    g, found = s.graph, s.conflict
    # `router.wait` is still that of the later job's detour, as it was offered last.
    if s.router.wait < end_time(g.now, found.earlier) - g.now.time[found.later]:
        _prefer(s, base + LATER_AVOIDS, 2)
    earlier = _priority(s, hold_start(g, found.earlier, found.resource))
    later = _priority(s, hold_start(g, found.later, found.resource))
    _prefer(s, base + EARLIER_FIRST, int(earlier <= later))
    _prefer(s, base + LATER_FIRST, int(later < earlier))


@kernel
def _priority(s: Search, op: int) -> int:
    rule = s.priorities
    return min(rule.cap, rule.base[op] + rule.slope * (s.graph.now.time[op] >> TICK_BITS))


@kernel
def take_best_child(s: Search, depth: int, ceiling: int) -> bool:
    """Apply the best child not yet taken. False, with the node's own graph, if none is left.

    Children are tried in the order of their guesses. One whose true rank turns out to be worse
    than another's guess is taken back, and those whose guess is worse are never tried.
    """
    g, stack = s.graph, s.stack
    g.push_price = s.tuning.push_weight * s.second_cost
    while True:
        roll_back(g, stack.mark[depth])
        best, runner_up = _two_best(s, depth)
        if best == NONE or g.overflowed:
            return False
        cost = g.cost
        g.pushed = 0
        g.most_harm = cost + _harm_that_outranks(s, depth, best)
        is_applied = _apply(s, best, ceiling)
        is_outranked = not is_applied and harm(g) > g.most_harm
        g.most_harm = inf
        if not (is_applied or is_outranked):
            stack.kind[best] = CLOSED
            continue
        if not stack.is_ranked[best]:
            stack.rank[best] = _rank(g.cost - cost + g.push_price * g.pushed) + stack.bias[best]
            stack.is_ranked[best] = 1
        if is_outranked:
            continue
        if runner_up == NONE or stack.rank[best] <= stack.rank[runner_up]:
            stack.kind[best] = CLOSED
            return True


@kernel
def _harm_that_outranks(s: Search, depth: int, tried: int) -> float:
    """An order only pushes, so its first trial can stop once it is behind a ranked child."""
    stack = s.stack
    most = inf
    if stack.kind[tried] == ORDER and not stack.is_ranked[tried]:
        for child in range(depth * CHILDREN, (depth + 1) * CHILDREN):
            if stack.kind[child] != CLOSED and stack.is_ranked[child]:
                most = min(most, (stack.rank[child] - stack.bias[tried]) / RANKS_PER_COST + 1)
    return most


@kernel
def _two_best(s: Search, depth: int) -> tuple[int, int]:
    rank = s.stack.rank
    best, runner_up = NONE, NONE
    for child in range(depth * CHILDREN, (depth + 1) * CHILDREN):
        if s.stack.kind[child] == CLOSED:
            continue
        if best == NONE or rank[child] < rank[best]:
            best, runner_up = child, best
        elif runner_up == NONE or rank[child] < rank[runner_up]:
            runner_up = child
    return best, runner_up


@kernel
def _apply(s: Search, child: int, ceiling: int) -> bool:
    g, arguments = s.graph, s.stack.arguments
    a, b = arguments[4 * child], arguments[4 * child + 1]
    c, d = arguments[4 * child + 2], arguments[4 * child + 3]
    if s.stack.kind[child] == ORDER:
        return impose(g, a, b, c, d, ceiling)
    if s.stack.kind[child] == WAIVE:
        set_waived(g, a, True)
        return g.cost <= ceiling
    sacrifice = _sacrifice(s, a, b)
    assign(g, g.banned, c, g.era)
    reroute(g, s.stack.path, a, b)
    if sacrifice != NONE:
        add_arc(g, d, d, sacrifice, DETOUR)
    return settle(g, NONE, FOREVER) and g.cost <= ceiling


@kernel
def _sacrifice(s: Search, begin: int, end: int) -> int:
    """A new operation of this path, if the path is not the fastest or has costs; else NONE."""
    p, path = s.problem, s.stack.path
    loss = p.tail[path[begin]] - p.tail[path[end - 1]]
    new = NONE
    for at in range(begin + 1, end):
        op = path[at]
        loss += p.duration[op]
        if not on_route(s.graph.now, op):
            new = op
            loss += p.first_cost[op + 1] - p.first_cost[op]
    return new if loss > 0 else NONE
