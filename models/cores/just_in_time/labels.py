"""The exact method: dynamic programming over the jobs in due-date order.

Jobs that are just in time end in that order, and all others can go last. So it is enough to take
or leave each job. A label is a set of jobs taken, with the time at which each machine is free.
"""

import numpy as np

from models.cores.interface import Options
from models.cores.just_in_time.heuristics import defer_tardy
from models.cores.just_in_time.instance import Answer, Instance, Order
from models.cores.just_in_time.timing import Floats, Ints, Shop

WIDTHS = (16, 128, 1024, 4096)


def most_just_in_time(instance: Instance, options: Options) -> Answer:
    """Widen the beam until no label is lost, which proves the optimum, or time is up."""
    order = defer_tardy(instance, instance.by_due_date(), options)
    on_time = instance.ends(order)[:, -1] == instance.shop.due
    best, complete = [job for job in instance.leading + order if on_time[job]], False
    for width in WIDTHS:
        if (found := _search(instance, width, len(best), options)) is None:
            break
        taken, complete = found
        best = max(best, taken, key=len)
        if complete:
            break
    return Answer(_with_missed_jobs(instance, best, options), best, complete)


def _search(
    instance: Instance, width: int, to_beat: int, options: Options
) -> tuple[Order, bool] | None:
    shop, sequence = instance.shop, instance.leading + instance.by_due_date()
    prospects = _prospects(shop, sequence)
    free, counts = np.zeros((1, shop.duration.shape[1])), np.zeros(1, np.int64)
    sets: list[tuple[int, ...]] = [()]
    complete = True
    for place, job in enumerate(sequence):
        if options.expired():
            return None
        soonest = _appended(shop, free, job)
        can = np.flatnonzero((soonest[:, -1] <= shop.due[job]) & _open_when_due(shop, job))
        punctual = soonest[can]
        punctual[:, -1] = shop.due[job]
        # A job under way takes its turn even when it cannot be on time.
        free = np.vstack([soonest if place < len(instance.leading) else free, punctual])
        counts = np.append(counts, counts[can] + 1)
        sets += [(*sets[label], job) for label in can]
        hopeful = np.flatnonzero(counts + prospects[place + 1] > to_beat)
        if len(hopeful) == 0:
            return [], complete
        keep = hopeful[_undominated(free[hopeful], counts[hopeful])]
        complete &= len(keep) <= width
        keep = keep[:width]
        free, counts, sets = free[keep], counts[keep], [sets[label] for label in keep]
    return list(sets[0]), complete


def _prospects(shop: Shop, sequence: Order) -> Ints:
    """How many jobs from each place on the last machine alone could end just in time."""
    most = np.zeros(len(sequence) + 1, np.int64)
    due, last = shop.due[sequence], shop.duration[sequence, -1]
    possible = (shop.ready + shop.duration.sum(axis=1) <= shop.due)[sequence]
    chain = np.zeros(len(sequence), np.int64)
    for place in reversed(range(len(sequence))):
        if possible[place]:
            chain[place] = 1 + chain[due - last >= due[place]].max(initial=0)
        most[place] = max(most[place + 1], chain[place])
    return most


def _appended(shop: Shop, free: Floats, job: int) -> Floats:
    after, end = free.copy(), np.full(len(free), shop.ready[job])
    for machine in np.flatnonzero(shop.duration[job]):
        duration, start = shop.duration[job, machine], np.maximum(end, free[:, machine])
        for shut, reopened in shop.closed[machine]:
            start[(start < reopened) & (shut < start + duration)] = reopened
        after[:, machine] = end = start + duration
    return after


def _open_when_due(shop: Shop, job: int) -> bool:
    start, end = shop.due[job] - shop.duration[job, -1], shop.due[job]
    return not any(start < reopened and shut < end for shut, reopened in shop.closed[-1])


def _undominated(free: Floats, counts: Ints) -> Ints:
    """Best first. A label falls to one with as many jobs and no machine free later."""
    ranked = np.lexsort((free.sum(axis=1), -counts))
    beats = np.tri(len(ranked), k=-1, dtype=bool)
    for times in free[ranked].T:
        beats &= times <= times[:, None]
    return ranked[~beats.any(axis=1)]


def _with_missed_jobs(instance: Instance, held: Order, options: Options) -> Order:
    """A missed job need not go last: it takes the first place that costs no other its date."""
    order = [job for job in held if job not in instance.leading]
    due = instance.shop.due
    for job in instance.by_due_date():
        if job in held:
            continue
        first = sum(due[other] <= due[job] for other in order)
        places = [len(order)] if options.expired() else range(first, len(order) + 1)
        trials = [[*order[:at], job, *order[at:]] for at in places]
        hopeful = np.flatnonzero(instance.counts(trials, held) >= len(held))
        order = next(
            trials[at]
            for at in hopeful
            if (instance.ends(trials[at], held)[held, -1] == due[held]).all()
        )
    return order
