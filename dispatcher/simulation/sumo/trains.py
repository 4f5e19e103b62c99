"""One train in SUMO: where it has been, where it is, and how far the signals have let it go."""

from dataclasses import dataclass, field

from infrastructure.plan import TrainPlan
from infrastructure.traffic import Place, Run, RunKey


@dataclass(eq=False, slots=True)
class Orders:
    """What a train is to do."""

    first: int
    places: list[Place]
    """For each step from `first` on, as far as it may go."""
    enters: int
    """When it may take its first track."""
    ends: bool
    """Whether it ends at the last of the places. If not, it waits there for more orders."""
    forms: RunKey | None = None
    plan: TrainPlan | None = None

    @property
    def last(self) -> int:
        return self.first + len(self.places) - 1

    def place(self, step: int) -> Place | None:
        return self.places[step - self.first] if self.first <= step <= self.last else None


@dataclass(eq=False, slots=True)
class SimulatedTrain:
    run: Run
    orders: Orders
    first: int = 0
    taken: list[Place] = field(default_factory=list)
    """For each step from `first` on that a signal has been released for. That is final."""
    front: int = -1
    """The step that its front is in."""
    appeared: int = 0
    """When it came into the area, unless another train's set formed it."""
    times: list[int] = field(default_factory=list)
    """When it entered each block, and when it stood at or passed each station's exit signal."""

    def take(self, run: Run | None) -> Run:
        """It follows a diversion or skips a stop, if the way that is set for it stays the same."""
        if run is not None and run is not self.run:
            ways = (each.steps[self.first : self.cleared + 1] for each in (run, self.run))
            new, old = ([step[:2] for step in way] for way in ways)
            self.run = run if new == old else self.run
        return self.run

    @property
    def cleared(self) -> int:
        """The step at whose end it must stop."""
        return self.first + len(self.taken) - 1

    @property
    def has_arrived(self) -> bool:
        """Whether it has got to the last signal that it may run up to, in a station."""
        return len(self.times) == len(self.taken)

    def place(self, step: int) -> Place:
        return self.taken[step - self.first]

    @property
    def held(self) -> list[Place]:
        """Where its front is, and all that is set for it ahead."""
        return self.taken[max(self.front - self.first, 0) :]
