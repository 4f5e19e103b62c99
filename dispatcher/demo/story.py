"""What the demo has to tell."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from infrastructure.area import Area
from infrastructure.plan import Plan
from infrastructure.plan.model import Proposal
from infrastructure.plan.times import clock


@dataclass
class Incident:
    """A disturbance, and the service's answer so far."""

    time: int
    text: str
    is_own: bool = True
    """False for one that somebody else reported, and whose answer the demo has not timed."""
    seconds: float | None = None
    """From sending it to the first plan that includes it."""
    objective: int = 0
    kept_order: int | None = None
    decisions: list[str] = field(default_factory=list)
    proposals: Sequence[Proposal] = ()

    def answer(self) -> str:
        text = f"TFD+3 {minutes(self.objective)}"
        if self.seconds is not None:
            text = f"answered in {self.seconds * 1000:.0f} ms; {text}"
        elif self.is_own:
            return "no answer yet"
        if self.kept_order is not None:
            text += f", against {minutes(self.kept_order)} in the timetabled order"
        return text


@dataclass
class Story:
    area: Area
    strategy: str
    speed: float
    url: str = ""
    now: int = 0
    plan: Plan | None = None
    incidents: list[Incident] = field(default_factory=list)
    events: int = 0

    def clock(self, time: int) -> str:
        return clock(time, self.area.network.timezone)

    def follow(self, plan: Plan, decisions: Sequence[str]) -> None:
        """Improvements belong to the answer to the latest incident."""
        self.plan, self.events = plan, plan.events_applied
        if self.incidents:
            latest = self.incidents[-1]
            latest.objective = plan.objective
            latest.kept_order = plan.kept_order.objective if plan.kept_order else None
            latest.decisions += decisions


def minutes(seconds: int) -> str:
    return f"{seconds / 60:.1f} min"
