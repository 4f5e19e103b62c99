"""The weighted entropy of ever deeper cuts, and the rule that says where to stop."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import entr

Floats = NDArray[np.float64]
Rule = Literal["total-drop", "first-drop"]


class Chain(NamedTuple):
    probabilities: Floats
    """By layer and driver."""
    transitions: Floats
    """Entry [s, i, j]: driver j in layer s, given driver i in layer s + 1."""


def bits(shares: Floats) -> Floats:
    """Shannon entropy along the last axis."""
    return np.asarray(entr(shares).sum(axis=-1) / np.log(2))


def conditional_entropies(chain: Chain) -> Floats:
    """For each layer: the entropy of the layer before it, given this one. 0 at the root."""
    given_deeper = (chain.probabilities[1:] * bits(chain.transitions)).sum(axis=1)
    return np.concatenate(([0.0], given_deeper))


def cut_entropies(chain: Chain) -> Floats:
    """The joint entropy of layers 0 to s, for each s, by the chain rule."""
    implied = np.einsum("si,sij->sj", chain.probabilities[1:], chain.transitions)
    replaced = np.concatenate(([0.0], bits(implied)))
    return np.cumsum(bits(chain.probabilities) - replaced + conditional_entropies(chain))


def power_weights(layers: int, decay: float) -> Floats:
    return np.asarray(np.arange(1.0, layers + 1) ** -decay)


def variations(weighted: Sequence[float], rule: Rule) -> list[float | None]:
    """Each layer's drop in entropy, as a share of the drop so far or of the first drop."""
    found: list[float | None] = [None]
    for depth in range(1, len(weighted)):
        drop = weighted[depth - 1] - weighted[depth]
        whole = weighted[0] - weighted[depth if rule == "total-drop" else 1]
        found.append(abs(drop / whole) if abs(whole) > 1e-12 * max(weighted) else None)
    return found


def stop_layer(variation: Sequence[float | None], tolerance: float) -> int | None:
    qualifying = (s for s, share in enumerate(variation) if share is not None and share < tolerance)
    return next(qualifying, None)


def kept_cut(variation: Sequence[float | None], tolerance: float) -> int:
    return (stop_layer(variation, tolerance) or len(variation)) - 1
