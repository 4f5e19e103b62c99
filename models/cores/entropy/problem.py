"""A tree of causes, given as layer probabilities or as a log of incidents, and its reduction."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from models.cores.data import Model, Name, Problem, Result, Time
from models.cores.events import Event
from models.cores.names import Names, require_distinct
from models.cores.references import EACH, KEYS, Reference, Unmatched

Shares = list[Annotated[float, Field(ge=0, le=1)]]

ROUNDING = 2e-3
"""How far from 1 printed probabilities may add up."""


class Layer(Model):
    probabilities: Shares = Field(min_length=1)
    """By driver: that it is behind an incident in this layer."""
    transitions: list[Shares] | None = None
    """Row i: the drivers in this layer, given driver i in the next deeper one. None at the last."""
    primary: Shares | None = None
    """The part of `probabilities` that arises in this layer. If given, `transitions` holds only
    the secondary part, and this is added to each of its rows."""

    def complete_transitions(self) -> list[list[float]]:
        primary = self.primary or [0.0] * len(self.probabilities)
        return [
            [a + b for a, b in zip(primary, row, strict=True)] for row in self.transitions or []
        ]


class Incident(Model):
    id: Name
    node: Name
    driver: Name
    """The kind of cause."""
    loss: float = Field(default=0, ge=0, le=1e12)
    cause: Name | None = None
    """The id of the incident that led to this one."""
    at: Time | None = None
    """When it happened. An incident with no time never leaves the `window`."""


class EntropyProblem(Problem):
    layers: list[Layer] = Field(default_factory=list, max_length=1000)
    """From the root outwards. Give these or `incidents`."""
    incidents: list[Incident] = Field(default_factory=list)
    root: Name | None = None
    """By default, the node with the greatest loss."""
    upstream: dict[Name, list[Name]] | None = None
    """The nodes that feed each node. By default, those whose incidents caused some of its own."""
    window: Time | None = None
    """Only incidents this recent count."""
    tolerance: float = Field(default=0.01, gt=0, lt=1)
    decay: float = Field(default=2, gt=0, le=20)
    """Layer s has the weight 1 / (s + 1) ** decay."""
    weights: list[Annotated[float, Field(ge=1e-12, le=1e12)]] | None = None
    """In place of `decay`: one for each layer, falling. No deeper layer is looked at."""
    hysteresis: float = Field(default=0.2, ge=0, lt=1)
    """On re-computing, the last cut stays while a tolerance within this share would give it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.layers and self.incidents:
            raise ValueError("give either layers or incidents, not both")
        if self.weights is not None:
            if len(self.weights) < max(len(self.layers), 1):
                raise ValueError("weights needs a value for each layer")
            if any(deeper >= weight for weight, deeper in pairwise(self.weights)):
                raise ValueError("weights must fall from each layer to the next")
        for depth, layer in enumerate(self.layers):
            _check_layer(f"layers[{depth}]", layer, self.layers[0], depth + 1 < len(self.layers))
        require_distinct("incidents", (incident.id for incident in self.incidents))
        return self

    def references(self) -> Iterator[Reference]:
        nodes = Names.implied("node", ([each.node] for each in self.incidents))
        drivers = Names.implied("driver", ([each.driver] for each in self.incidents))
        yield Reference(("incidents", EACH, "node"), nodes)
        yield Reference(("incidents", EACH, "driver"), drivers)
        # A cause may have left the window, and so the log.
        rule = Unmatched.REFUSED if self.window is None else Unmatched.NOTED
        ids = Names("incident", (each.id for each in self.incidents))
        yield Reference(("incidents", EACH, "cause"), ids, rule)
        mapped = [[node, *feeders] for node, feeders in (self.upstream or {}).items()]
        every = Names.implied("node", [*([node] for node in nodes.exact), *mapped])
        logged = Names("node with incidents named", nodes.exact)
        cure = 'If both exist, list both in "upstream".'
        for path in (("upstream", KEYS), ("upstream", EACH, EACH)):
            yield Reference(path, every, Unmatched.NOTED)
            yield Reference(path, logged, Unmatched.SPARE, cure)
        yield Reference(("root",), every, Unmatched.REFUSED)


def _check_layer(place: str, layer: Layer, root: Layer, has_deeper: bool) -> None:
    drivers = len(root.probabilities)
    rows = layer.transitions or []
    if len(rows) != (drivers if has_deeper else 0):
        needed = f"{drivers} rows of transitions" if has_deeper else "no transitions, as the last"
        raise ValueError(f"{place} needs {needed}")
    for row in (layer.probabilities, layer.primary or layer.probabilities, *rows):
        if len(row) != drivers:
            raise ValueError(f"{place} has a row of {len(row)} values for {drivers} drivers")
    for row in (layer.probabilities, *layer.complete_transitions()):
        if abs(sum(row) - 1) > ROUNDING:
            raise ValueError(f"{place} has probabilities that add up to {sum(row):g}, not 1")


class LayerReport(Model):
    probabilities: list[float]
    transitions: list[list[float]]
    """Complete: primary and secondary parts together."""
    entropy: float
    """Of this layer alone, in bits."""
    conditional_entropy: float
    """Of the layer before, given this one."""
    weighted_entropy: float
    """Of all layers down to this one together, times this layer's weight."""
    variation: float | None
    """What the stop rule compares with the tolerance. None where it is undefined."""
    loss_share: float | None = None
    """Of the whole tree's loss, the part down to this layer."""
    loss_weighted_entropy: float | None = None
    """The entropies of the nodes down to this layer, times the share of loss beyond it."""


class NodeReport(Model):
    id: str
    layer: int
    parent: str | None
    """The node one layer nearer the root, to which it passes the most loss."""
    incidents: int
    loss: float
    entropy: float
    """How mixed its drivers are. One costly driver scores 0, so read it beside the loss."""
    main_driver: str | None


class Sensitivity(Model):
    decay: float
    tolerance: float
    cut: int


class EntropyResult(Result):
    """`objective` is the cut."""

    cut: int
    """The deepest layer kept."""
    stop: int | None
    """The layer at which the rule stopped. None if none qualifies: then all are kept."""
    held: bool = False
    """Hysteresis kept the last cut, in place of the one before `stop`."""
    root: str | None = None
    watch: list[str] = Field(default_factory=list)
    """The nodes within the cut that have had incidents, the costliest first."""
    drivers: list[str]
    tree: list[NodeReport]
    """The nodes within the cut, the least predictable first."""
    dropped: list[NodeReport]
    """The nodes beyond it."""
    layers: list[LayerReport]
    sensitivity: list[Sensitivity]
    """The cut under other weights and tolerances."""


class IncidentLogged(Event):
    """A new incident, or a correction of the one with that id."""

    type: Literal["incident"] = "incident"
    incident: Incident


class IncidentWithdrawn(Event):
    type: Literal["incident_withdrawn"] = "incident_withdrawn"
    incident: Name
