"""The conflicts that dispatching has to settle."""

import numpy as np

from infrastructure.plan import Conflict
from infrastructure.translation.translation import Translation


def conflicts(translation: Translation) -> tuple[Conflict, ...]:
    """For each pair of trains, the first place where both would want one track at once."""
    if not translation.jobs:
        return ()
    stays = [job.unhindered_stays for job in translation.jobs]
    table = np.concatenate(stays, axis=1)
    owners = np.repeat(np.arange(len(stays)), [some.shape[1] for some in stays])
    shown = np.flatnonzero(table[2] < translation.traffic.until)
    order = shown[np.argsort((table[1, shown] << 36) + table[2, shown], kind="stable")]
    (steps, resources, takes, frees), owners = table[:, order], owners[order]
    # Each resource gets a range of its own, so that one running maximum serves them all.
    latest = np.maximum.accumulate((resources << 36) + frees)
    clashes = 1 + np.flatnonzero((resources[1:] << 36) + takes[1:] < latest[:-1])
    clashes = clashes[np.argsort(takes[clashes], kind="stable")]
    holders = np.searchsorted(latest, latest[clashes - 1])
    found: dict[frozenset[int], Conflict] = {}
    for holder, taker in zip(holders.tolist(), clashes.tolist(), strict=True):
        pair = frozenset((int(owners[holder]), int(owners[taker])))
        if len(pair) == 2 and pair not in found and takes[taker] >= translation.traffic.now:
            first, second = (translation.jobs[owners[stay]].course for stay in (holder, taker))
            step = int(steps[taker])
            section = second.sections[step]
            found[pair] = Conflict(
                (first.name_at(int(steps[holder])), second.name_at(step)),
                section.id,
                section.tracks[resources[taker] - second.resource[step]],
                int(takes[taker]),
            )
    return tuple(found.values())
