"""The `entropy` core."""

from collections.abc import Iterator
from functools import partial

from models.cores.entropy import checker, instances
from models.cores.entropy.assessment import assess
from models.cores.entropy.estimation import recent
from models.cores.entropy.problem import (
    EntropyProblem,
    EntropyResult,
    IncidentLogged,
    IncidentWithdrawn,
)
from models.cores.events import COMMON_EVENTS, Event, ProblemChanged
from models.cores.interface import Core
from models.cores.names import Names
from models.cores.plots import Chart, Plot, Series
from models.cores.references import Reference

METHODS = {"total-drop": partial(assess, "total-drop"), "first-drop": partial(assess, "first-drop")}
NODES_PLOTTED = 20


class EntropyCore(Core[EntropyProblem, EntropyResult]):
    name = "entropy"
    summary = "Finds how far upstream the causes of incidents are worth following"
    problem_type = EntropyProblem
    result_type = EntropyResult
    methods = METHODS
    event_types = (*COMMON_EVENTS, IncidentLogged, IncidentWithdrawn)

    def example(self) -> EntropyProblem:
        return instances.eleven_layers()

    def sample_events(self) -> list[Event]:
        return [
            ProblemChanged(at=1, changes={"tolerance": 0.05}),
            ProblemChanged(at=2, changes={"decay": 3}),
        ]

    def check(self, problem: EntropyProblem, result: EntropyResult) -> list[str]:
        return checker.faults(problem, result)

    def event_references(self, problem: EntropyProblem, event: Event) -> Iterator[Reference]:
        if isinstance(event, IncidentWithdrawn):
            logged = (incident.id for incident in recent(problem))
            yield Reference(("incident",), Names("incident in the window named", logged))

    def react(self, problem: EntropyProblem, event: Event, at: float) -> EntropyProblem:
        if not isinstance(event, IncidentLogged | IncidentWithdrawn):
            return super().react(problem, event, at)
        # What has left the window is dropped, so that a live log stays small.
        log = {incident.id: incident for incident in recent(problem)}
        if isinstance(event, IncidentWithdrawn):
            del log[event.incident]
        else:
            new = event.incident
            if new.at is None:
                new = new.model_copy(update={"at": log[new.id].at if new.id in log else at})
            log[new.id] = new
        return self.changed(problem, incidents=list(log.values()))

    def plots(self, problem: EntropyProblem, result: EntropyResult) -> list[Plot]:
        entropies = [layer.weighted_entropy for layer in result.layers]
        series = [
            Series(label="weighted entropy", x=list(range(len(entropies))), y=entropies),
            Series(label="cut", x=[result.cut], y=[entropies[result.cut]], style="points"),
        ]
        plots: list[Plot] = [
            Chart(title="Entropy by depth", x_label="layer", y_label="bits", series=series)
        ]
        if nodes := sorted(result.tree, key=lambda node: -node.loss)[:NODES_PLOTTED]:
            ids, losses = [node.id for node in nodes], [node.loss for node in nodes]
            bars = [Series(label="loss", x=ids, y=losses, style="bars")]
            plots.append(Chart(title="Within the cut", x_label="node", y_label="loss", series=bars))
        return plots


CORE = EntropyCore()
