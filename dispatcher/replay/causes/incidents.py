"""Gathers losses into incidents, and by the section where they arose."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from dispatcher.replay.causes.losses import Loss, lineage
from infrastructure.traffic import RunKey
from models.cores.entropy.chains import Link, reduce_chains
from models.cores.entropy.problem import EntropyResult


class Incident(NamedTuple):
    """One train's losses that have no cause on the railway, and all that followed from them."""

    train: RunKey
    roots: list[Loss]
    effects: list[Loss]

    @property
    def worst(self) -> Loss:
        return max(self.roots, key=lambda loss: loss.seconds)

    @property
    def seconds(self) -> int:
        return sum(loss.seconds for loss in (*self.roots, *self.effects))

    @property
    def trains(self) -> list[RunKey]:
        """Its own first."""
        return list(dict.fromkeys((self.train, *(loss.train for loss in self.effects))))


class SectionLoss(NamedTuple):
    section: str
    primary_seconds: int
    knock_on_seconds: int
    losses: int


def incidents_of(losses: Sequence[Loss]) -> list[Incident]:
    """The costliest first."""
    found: dict[RunKey, Incident] = {}
    for loss in losses:
        *_, root = lineage(loss)
        incident = found.setdefault(root.train, Incident(root.train, [], []))
        (incident.effects if loss.cause else incident.roots).append(loss)
    return sorted(found.values(), key=lambda incident: -incident.seconds)


def by_section(losses: Sequence[Loss]) -> list[SectionLoss]:
    """The costliest first."""
    grouped: dict[str, list[Loss]] = defaultdict(list)
    for loss in losses:
        grouped[loss.obstacle.section].append(loss)
    sums = (
        SectionLoss(
            section,
            sum(loss.seconds for loss in some if loss.is_primary),
            sum(loss.seconds for loss in some if not loss.is_primary),
            len(some),
        )
        for section, some in grouped.items()
    )
    return sorted(sums, key=lambda row: -row.primary_seconds - row.knock_on_seconds)


def sections_to_watch(losses: Sequence[Loss]) -> EntropyResult | None:
    """Around the section that receives the most knock-on delay. None if no delay spread."""
    spread = by_section([loss for loss in losses if loss.cause])
    if not spread:
        return None
    number = {loss: index for index, loss in enumerate(losses)}
    chains = (
        [Link(x.obstacle.section, x.obstacle.kind, x.seconds, number[x]) for x in lineage(loss)]
        for loss in losses
    )
    return reduce_chains((chain[::-1] for chain in chains), root=spread[0].section)
