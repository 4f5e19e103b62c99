"""The whole assessment in one call, for those who have chains of cause and effect."""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from models.cores.entropy.core import CORE
from models.cores.entropy.problem import EntropyProblem, EntropyResult
from models.cores.faults import validated


class Link(NamedTuple):
    """One incident in a chain. Links with the same `key` are one incident in several chains."""

    node: str
    driver: str
    loss: float = 0
    key: Hashable | None = None


def reduce_chains(
    chains: Iterable[Sequence[Link]], root: str | None = None, tolerance: float = 0.01
) -> EntropyResult:
    """The cut, and the reduced tree around `root`: by default the node with the greatest loss.

    Each chain runs from its first cause to its last effect. An incident keeps the first cause
    that any chain gives it.
    """
    incidents: dict[Hashable, dict[str, object]] = {}
    for chain in chains:
        cause = None
        for node, driver, loss, key in chain:
            new = {"id": str(len(incidents)), "node": node, "driver": driver, "loss": loss}
            incident = incidents.setdefault(object() if key is None else key, dict(new))
            if incident.get("cause") is None:
                incident["cause"] = cause
            cause = incident["id"]
    fields = {"incidents": list(incidents.values()), "root": root, "tolerance": tolerance}
    # The names are the caller's own ids, so those that differ in letter case stay apart.
    return CORE.solve(validated(EntropyProblem, fields, "chains"))
