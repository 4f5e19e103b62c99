"""Checks a reduction with scalar arithmetic, following the published recursion."""

import math
from collections.abc import Iterable, Iterator

from models.cores.checking import differs
from models.cores.entropy.problem import EntropyProblem, EntropyResult


def faults(problem: EntropyProblem, result: EntropyResult) -> list[str]:
    found = list(_given_layers(problem, result) if problem.layers else _counts(problem, result))
    if found:
        return found
    weighted = list(_weighted_entropies(problem, result))
    for depth, (layer, value) in enumerate(zip(result.layers, weighted, strict=True)):
        found += differs(f"entropy of cut {depth}", layer.weighted_entropy, value)
    slack = problem.hysteresis if result.held else 0
    first = result.method == "first-drop"
    least = _cut(weighted, problem.tolerance * (1 + slack) + 1e-9, first)
    most = _cut(weighted, problem.tolerance * (1 - slack) - 1e-9, first)
    if not least <= result.cut <= most:
        found.append(f"the rule keeps cut {least}, not {result.cut}")
    return found + list(_tree(result)) + differs("cut", result.objective, result.cut)


def _entropy(shares: Iterable[float]) -> float:
    return -sum(share * math.log2(share) for share in shares if share > 0)


def _weighted_entropies(problem: EntropyProblem, result: EntropyResult) -> Iterator[float]:
    joint = 0.0
    for depth, layer in enumerate(result.layers):
        joint += _entropy(layer.probabilities)
        if depth:
            rows = list(zip(layer.probabilities, result.layers[depth - 1].transitions, strict=True))
            joint += sum(share * _entropy(row) for share, row in rows)
            joint -= _entropy(sum(p * row[j] for p, row in rows) for j in range(len(rows)))
        yield joint * (problem.weights[depth] if problem.weights else (depth + 1) ** -problem.decay)


def _cut(weighted: list[float], tolerance: float, first: bool) -> int:
    for depth in range(1, len(weighted)):
        whole = abs(weighted[0] - weighted[1 if first else depth])
        drop = abs(weighted[depth - 1] - weighted[depth])
        if whole > 1e-12 * max(weighted) and drop < tolerance * whole:
            return depth - 1
    return len(weighted) - 1


def _given_layers(problem: EntropyProblem, result: EntropyResult) -> Iterator[str]:
    given = [(layer.probabilities, layer.complete_transitions()) for layer in problem.layers]
    if given != [(layer.probabilities, layer.transitions) for layer in result.layers]:
        yield "the layers are not those of the problem"


def _counts(problem: EntropyProblem, result: EntropyResult) -> Iterator[str]:
    depth = {node.id: node.layer for node in (*result.tree, *result.dropped)}
    seen: list[list[str]] = [[] for _ in result.layers]
    for each in problem.incidents:
        stale = None not in (each.at, problem.window) and (
            (each.at or 0) < problem.now - (problem.window or 0)
        )
        if each.node in depth and not stale:
            seen[depth[each.node]].append(each.driver)
    for s, (layer, drivers) in enumerate(zip(result.layers, seen, strict=True)):
        for driver, share in zip(result.drivers, layer.probabilities, strict=True):
            actual = drivers.count(driver) / max(len(drivers), 1)
            yield from differs(f"share of {driver} in layer {s}", share, actual)
        for row in layer.transitions:
            yield from differs(f"sum of a transition row in layer {s}", sum(row), bool(drivers))


def _tree(result: EntropyResult) -> Iterator[str]:
    depth = {node.id: node.layer for node in result.tree}
    for node in result.tree:
        if node.layer > result.cut:
            yield f"{node.id} is kept, but lies beyond the cut"
        if node.id != result.root and depth.get(node.parent or "") != node.layer - 1:
            yield f"{node.id} has no parent in the layer before it"
    if set(result.watch) != {node.id for node in result.tree if node.incidents}:
        yield "the nodes to watch are not those of the tree"
    for node in result.dropped:
        if node.layer <= result.cut:
            yield f"{node.id} is dropped, but lies within the cut"
