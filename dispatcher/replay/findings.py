"""All that a replay has found, and its summary."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from dispatcher.pacing import PacedLoop
from dispatcher.replay.causes.incidents import (
    Incident,
    by_section,
    incidents_of,
    sections_to_watch,
)
from dispatcher.replay.causes.losses import Loss
from dispatcher.replay.counterfactual.comparison import comparison_figures
from dispatcher.replay.counterfactual.trial import Result
from dispatcher.replay.forecasts import Pair, scores
from dispatcher.replay.history import History
from dispatcher.replay.plans_file import PlansFile
from dispatcher.replay.trips import Trips, final_delays, measures, recorded_trips
from infrastructure.plan.times import iso
from models.cores.entropy.problem import EntropyResult

LISTED = 20
"""Of incidents, sections, refused events and failures. The CSV files have all."""


@dataclass(frozen=True)
class Findings:
    history: History
    shadow: PacedLoop
    plans: PlansFile
    pairs: list[Pair]
    losses: list[Loss]
    simulated: dict[str, Result]
    simulator: str | None = None

    @cached_property
    def recorded(self) -> Trips:
        return recorded_trips(self.history)

    @cached_property
    def incidents(self) -> list[Incident]:
        return incidents_of(self.losses)

    @cached_property
    def watch(self) -> EntropyResult | None:
        return sections_to_watch(self.losses)

    def iso(self, time: int) -> str:
        return iso(time, self.history.area.network.timezone)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """It has no timings, so that a replay can be repeated to the byte."""
        shadow, history, plan = self.shadow, self.history, self.shadow.loop.planner.plan
        return {
            "format": 1,
            "area": history.area.name,
            "strategy": shadow.loop.planner.settings.strategy,
            "start": self.iso(history.start),
            "end": self.iso(history.end),
            "settings": vars(shadow.loop.planner.settings) | vars(shadow.pace),
            "events_applied": shadow.loop.state.events_applied,
            "events_rejected": len(shadow.refused),
            "plans": len(self.plans),
            "planning_failures": len(shadow.failures),
            "deadlock_recoveries": shadow.loop.planner.recoveries,
            "objective": plan.objective if plan else None,
            **scores(self.pairs),
            "recorded": measures(final_delays(self.recorded)),
            "primary_seconds": sum(x.seconds for x in self.losses if x.is_primary),
            "knock_on_seconds": sum(x.seconds for x in self.losses if not x.is_primary),
            "simulator": self.simulator,
            "counterfactual": comparison_figures(self.simulated, self.recorded) or None,
            "incidents": [self._incident(incident) for incident in self.incidents[:LISTED]],
            "sections": [row._asdict() for row in by_section(self.losses)[:LISTED]],
            "sections_to_watch": self.watch.watch if self.watch else [],
            "entropy": self._entropy(),
            "rejected": [{"id": id, "reason": why} for id, why in shadow.refused[:LISTED]],
            "failures": [{"time": self.iso(t), "reason": r} for t, r in shadow.failures[:LISTED]],
        }

    def _incident(self, incident: Incident) -> dict[str, Any]:
        return {
            "train": incident.train.train,
            "date": incident.train.date.isoformat(),
            "time": self.iso(incident.worst.time),
            "section": incident.worst.obstacle.section,
            "kind": incident.worst.obstacle.kind,
            "own_seconds": sum(loss.seconds for loss in incident.roots),
            "knock_on_seconds": sum(loss.seconds for loss in incident.effects),
            "trains": [key.train for key in incident.trains],
        }

    def _entropy(self) -> dict[str, Any] | None:
        kept = {"root", "cut", "stop", "tree", "dropped", "sensitivity"}
        return self.watch.model_dump(mode="json", include=kept) if self.watch else None
