"""The Prometheus metrics. Label values come from fixed lists, never from a sender."""

from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from events.schemas import EVENT_TYPES
from infrastructure.plan.model import ActionKind, ActionStatus, ChangeKind

UNKNOWN = "unknown"
OUTCOMES = ("accepted", "repeated", "rejected")
OPEN_STATUSES = ("offered", "accepted")
_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self._add_intake()
        self._add_planning()
        self._add_traffic()
        self._add_actions()
        self._add_cores()
        self._add_health()

    def _add_intake(self) -> None:
        self.events = self._counter("events", "Railway events received", "type", "outcome")
        for kind in (*EVENT_TYPES, UNKNOWN):
            for outcome in OUTCOMES:
                self.events.labels(kind, outcome)
        self.feed_lag = self._gauge(
            "feed_lag_seconds", "How far the last report's time was behind the clock on arrival"
        )
        self.feed_age = self._gauge("feed_age_seconds", "Since the feed's last event, or start")
        self.waiting = self._gauge("inbox_messages", "Messages received and not yet journalled")

    def _add_planning(self) -> None:
        self.latency = self._histogram(
            "event_to_plan_seconds", "From an event's receipt to the first plan that includes it"
        )
        self.solve_time = self._histogram("solve_seconds", "Time spent solving", "phase")
        for phase in ("first", "improve"):
            self.solve_time.labels(phase)
        self.plans = self._counter("plans", "Revisions published")
        self.revision = self._gauge("plan_revision", "The latest revision")
        self.plan_age = self._gauge("plan_age_seconds", "Since the last plan, or start")
        self.plan_stale = self._gauge("plan_stale", "1 while the plan cannot be kept up to date")
        self.plan_failures = self._counter("plan_failures", "Attempts that gave no checked plan")
        self.restarts = self._counter("solver_restarts", "Solver processes replaced")
        self.recoveries = self._counter("deadlock_recoveries", "Deadlocks that a rule ran into")
        self.gap = self._gauge("verifier_gap_ratio", "(TFD+3 - bound) / TFD+3; NaN before a run")
        self.bound = self._gauge("verifier_bound_seconds", "Proven lower bound on TFD+3")
        self.verifications = self._counter("verifications", "Runs of the exact solver", "outcome")
        for outcome in ("optimal", "bounded", "failed"):
            self.verifications.labels(outcome)
        for unknown in (self.gap, self.bound):
            unknown.set(float("nan"))

    def _add_traffic(self) -> None:
        self.trains = self._gauge("trains", "Trains in the plan")
        self.held = self._gauge("trains_held", "Trains with no way through")
        self.deadlocked = self._gauge("trains_deadlocked", "Trains that block each other for good")
        self.silent = self._gauge("trains_stale", "Trains whose report is overdue")
        self.feed_gap = self._gauge("feed_gap", "1 while the plan has the alarm silent_feed")
        self.alarms = self._gauge("alarms", "Alarms in the plan")
        self.conflicts = self._gauge("conflicts", "Conflicts that the plan resolves")
        self.decisions = self._counter("decisions", "Decisions changed", "kind")
        for kind in get_args(ChangeKind):
            self.decisions.labels(kind)
        self.objective = self._gauge("tfd3_seconds", "Weighted final delay beyond 3 minutes")
        self.punctuality = self._gauge(
            "punctuality_ratio", "Share of the plan's trains that end at most 3 minutes late"
        )
        self.avoided = self._gauge(
            "delay_avoided_seconds", "TFD+3 under first come, first served, less the plan's"
        )

    def _add_actions(self) -> None:
        self.actions = self._counter("actions", "Actions that took on a status", "kind", "status")
        for kind in get_args(ActionKind):
            for status in get_args(ActionStatus):
                self.actions.labels(kind, status)
        self.open_actions = self._gauge("open_actions", "Actions in the plan", "status")
        for status in OPEN_STATUSES:
            self.open_actions.labels(status)
        self.proposals = self._counter("proposals", "Proposals that took on a status", "status")
        for status in (*OPEN_STATUSES, "rejected", "withdrawn"):
            self.proposals.labels(status)
        self.open_proposals = self._gauge("open_proposals", "Proposals that await an answer")

    def _add_cores(self) -> None:
        self.core_events = self._counter("core_events", "Core events received", "core", "outcome")
        self.core_plans = self._counter("core_plans", "Re-plans of a core", "core", "outcome")
        self.core_time = self._histogram("core_solve_seconds", "Time for a re-plan", "core")
        self.core_objective = self._gauge("core_objective", "In the core's own unit", "core")

    def _add_health(self) -> None:
        self.ready = self._gauge("ready", "1 while compiled, subscribed and free of faults")
        self.connected = self._gauge("broker_connected", "1 while subscribed at the broker")
        self.connections = self._counter("broker_connections", "Connections made to the broker")
        self.refused_topics = self._gauge(
            "broker_refused_topics", "Topics whose latest message the broker refuses"
        )
        self.lost_events = self._gauge("broker_lost_events", "1 while lost_events is an alarm")
        self.journal_size = self._gauge("journal_size_bytes", "The store's size on disk")
        self.journal_writable = self._gauge("journal_writable", "0 while the store fails")
        self.commit_time = self._histogram("journal_commit_seconds", "Time to commit a batch")

    def _counter(self, name: str, text: str, *labels: str) -> Counter:
        return Counter(f"dispatcher_{name}", text, labels, registry=self.registry)

    def _gauge(self, name: str, text: str, *labels: str) -> Gauge:
        return Gauge(f"dispatcher_{name}", text, labels, registry=self.registry)

    def _histogram(self, name: str, text: str, *labels: str) -> Histogram:
        return Histogram(
            f"dispatcher_{name}", text, labels, registry=self.registry, buckets=_SECONDS
        )
