"""From a log of incidents to a layered tree, with its probabilities and transitions."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from models.cores.entropy.problem import EntropyProblem, Incident, NodeReport
from models.cores.entropy.truncation import Chain, Floats, bits


class Estimate(NamedTuple):
    root: str | None
    drivers: list[str]
    chain: Chain
    nodes: list[NodeReport]


def recent(problem: EntropyProblem) -> list[Incident]:
    since = -np.inf if problem.window is None else problem.now - problem.window
    return [each for each in problem.incidents if each.at is None or each.at >= since]


def estimate(problem: EntropyProblem) -> Estimate:
    incidents = recent(problem)
    by_id = {incident.id: incident for incident in incidents}
    links = [(by_id[each.cause], each) for each in incidents if each.cause in by_id]
    at_node: defaultdict[str, list[Incident]] = defaultdict(list)
    for incident in incidents:
        at_node[incident.node].append(incident)
    loss = {node: sum(each.loss for each in own) for node, own in sorted(at_node.items())}
    root = problem.root or max(loss, key=lambda n: (loss[n], len(at_node[n])), default=None)

    passed: defaultdict[str, dict[str, float]] = defaultdict(dict)
    for cause, effect in links:
        passed[effect.node][cause.node] = passed[effect.node].get(cause.node, 0) + effect.loss
    feeds = passed
    if problem.upstream is not None:
        feeds = defaultdict(dict)
        for node, others in problem.upstream.items():
            feeds[node] = {other: passed[node].get(other, 0) for other in others}
    layers = _layers(root, feeds)[: len(problem.weights) if problem.weights else None]
    depth = {node: s for s, layer in enumerate(layers) for node in layer}

    drivers = sorted({incident.driver for incident in incidents if incident.node in depth})
    nodes = [
        _report(node, s, parent, at_node[node])
        for s, layer in enumerate(layers)
        for node, parent in layer.items()
    ]
    return Estimate(root, drivers, _chain(incidents, links, depth, drivers), nodes)


def _layers(root: str | None, feeds: Mapping[str, dict[str, float]]) -> list[dict[str, str | None]]:
    """Breadth first from the root: each layer's nodes, with their parents."""
    if root is None:
        return []
    layers: list[dict[str, str | None]] = [{root: None}]
    seen = {root}
    while arcs := sorted(
        (loss, source, node)
        for node in layers[-1]
        for source, loss in feeds[node].items()
        if source not in seen
    ):
        # Of a node's arcs, that with the greatest loss comes last, and stays.
        layers.append({source: node for _, source, node in arcs})
        seen.update(layers[-1])
    return layers


def _chain(
    incidents: Sequence[Incident],
    links: Sequence[tuple[Incident, Incident]],
    depth: Mapping[str, int],
    drivers: Sequence[str],
) -> Chain:
    """An incident is secondary if its cause lies one layer deeper, and otherwise primary."""
    layers, count = max(depth.values(), default=0) + 1, len(drivers)
    column = {driver: j for j, driver in enumerate(drivers)}
    seen = np.zeros((layers, count))
    for incident in incidents:
        if incident.node in depth:
            seen[depth[incident.node], column[incident.driver]] += 1
    caused = np.zeros((layers - 1, count, count))
    for cause, effect in links:
        if effect.node in depth and depth.get(cause.node) == depth[effect.node] + 1:
            caused[depth[effect.node], column[cause.driver], column[effect.driver]] += 1
    probabilities = _shares(seen)
    secondary = caused.sum(axis=1) / np.maximum(seen[:-1].sum(axis=1, keepdims=True), 1)
    # A driver that was never seen to cause anything is taken to act like the average one.
    observed = caused.any(axis=2, keepdims=True)
    effects = _shares(np.where(observed, caused, secondary[:, None]))
    primary = np.maximum(probabilities[:-1] - secondary, 0)
    return Chain(probabilities, primary[:, None] + secondary.sum(axis=1)[:, None, None] * effects)


def _shares(counts: Floats) -> Floats:
    totals = counts.sum(axis=-1, keepdims=True)
    return np.asarray(counts / np.where(totals > 0, totals, 1))


def _report(node: str, layer: int, parent: str | None, own: Sequence[Incident]) -> NodeReport:
    counts = Counter(incident.driver for incident in own)
    return NodeReport(
        id=node,
        layer=layer,
        parent=parent,
        incidents=len(own),
        loss=sum(incident.loss for incident in own),
        entropy=float(bits(_shares(np.array(list(counts.values()), dtype=float)))),
        main_driver=max(sorted(counts), key=counts.__getitem__, default=None),
    )
