"""Runs the truncation on a problem, and reports every layer and node."""

import numpy as np

from models.cores.entropy import truncation
from models.cores.entropy.estimation import Estimate, estimate
from models.cores.entropy.problem import (
    EntropyProblem,
    EntropyResult,
    LayerReport,
    NodeReport,
    Sensitivity,
)
from models.cores.entropy.truncation import Chain, Floats, Rule
from models.cores.interface import Options

OTHER_DECAYS = (1, 2, 3)
OTHER_TOLERANCES = (0.1, 0.05, 0.02, 0.01, 0.005)


def assess(rule: Rule, problem: EntropyProblem, options: Options) -> EntropyResult:
    root, drivers, chain, nodes = _given(problem) if problem.layers else estimate(problem)
    joint = truncation.cut_entropies(chain)
    depth = len(joint)
    weights = problem.weights or truncation.power_weights(depth, problem.decay)
    weighted = (joint * weights[:depth]).tolist()
    variation = truncation.variations(weighted, rule)
    fresh = truncation.kept_cut(variation, problem.tolerance)
    cut = options.previous.cut if _still_fits(problem, variation, options.previous) else fresh

    own, conditional = truncation.bits(chain.probabilities), truncation.conditional_entropies(chain)
    layers = [
        LayerReport(
            probabilities=chain.probabilities[s].tolist(),
            transitions=chain.transitions[s].tolist() if s + 1 < depth else [],
            entropy=own[s],
            conditional_entropy=conditional[s],
            weighted_entropy=weighted[s],
            variation=variation[s],
            **_loss_weighted(nodes, s),
        )
        for s in range(depth)
    ]
    ranked = sorted(nodes, key=lambda node: (-node.entropy, -node.loss, node.id))
    return EntropyResult(
        objective=cut,
        cut=cut,
        stop=truncation.stop_layer(variation, problem.tolerance),
        held=cut != fresh,
        root=root,
        watch=[
            n.id
            for n in sorted(nodes, key=lambda n: (-n.loss, n.id))
            if n.layer <= cut and n.incidents
        ],
        drivers=drivers,
        layers=layers,
        tree=[node for node in ranked if node.layer <= cut],
        dropped=[node for node in ranked if node.layer > cut],
        sensitivity=_sensitivity(joint, rule),
    )


def _given(problem: EntropyProblem) -> Estimate:
    count = len(problem.layers[0].probabilities)
    probabilities = np.array([layer.probabilities for layer in problem.layers])
    transitions = np.array([layer.complete_transitions() for layer in problem.layers[:-1]])
    chain = Chain(probabilities, transitions.reshape(-1, count, count))
    return Estimate(None, [str(number + 1) for number in range(count)], chain, [])


def _still_fits(
    problem: EntropyProblem, variation: list[float | None], previous: EntropyResult | None
) -> bool:
    if previous is None:
        return False
    shallowest = truncation.kept_cut(variation, problem.tolerance * (1 + problem.hysteresis))
    deepest = truncation.kept_cut(variation, problem.tolerance * (1 - problem.hysteresis))
    return shallowest <= previous.cut <= deepest


def _loss_weighted(nodes: list[NodeReport], cut: int) -> dict[str, float]:
    if not (total := sum(node.loss for node in nodes)):
        return {}
    inside = [node for node in nodes if node.layer <= cut]
    share = sum(node.loss for node in inside) / total
    entropy = (1 - share) * sum(node.entropy for node in inside)
    return {"loss_share": share, "loss_weighted_entropy": entropy}


def _sensitivity(joint: Floats, rule: Rule) -> list[Sensitivity]:
    found = []
    for decay in OTHER_DECAYS:
        weighted = joint * truncation.power_weights(len(joint), decay)
        variation = truncation.variations(weighted.tolist(), rule)
        found += [
            Sensitivity(decay=decay, tolerance=each, cut=truncation.kept_cut(variation, each))
            for each in OTHER_TOLERANCES
        ]
    return found
