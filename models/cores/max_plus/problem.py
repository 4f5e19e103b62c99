"""A cyclic system of events, the decisions that switch it, and what is known of its past."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from models.cores.data import Model, Name, Problem, Time
from models.cores.events import Event
from models.cores.names import Names, require_distinct
from models.cores.references import EACH, KEYS, Doubt, Reference, Unmatched

Cycle = Annotated[int, Field(ge=-100, le=10**9)]
Weight = Annotated[float, Field(ge=0, le=1e9)]


class Recurring(Model):
    """An event that happens once in each cycle. Its times are for cycle 0, and move by `period`."""

    id: Name
    timetable: Time | None = None
    """It happens no earlier."""
    due: Time | None = None
    """By default the timetabled time."""
    tardiness: Weight = 1
    """The cost of each unit of time after it is due."""
    weight: Weight = 0
    """The cost of each unit of its time."""


class Input(Model):
    """A feed whose time is chosen, once in each cycle."""

    id: Name
    earliest: Time = 0
    latest: Time | None = None
    reward: Weight = 0
    """For each unit of time by which it is later."""

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if self.reward and self.latest is None:
            raise ValueError(f'input "{self.id}" has a reward, so it needs a "latest"')
        if self.latest is not None and self.latest < self.earliest:
            raise ValueError(f'the "latest" of input "{self.id}" is before its "earliest"')
        return self


class Arc(Model):
    """`target` happens at least `time` after `source` did, `lag` cycles before."""

    source: Name
    target: Name
    time: float = Field(ge=-1e12, le=1e12)
    lag: int = Field(default=0, ge=0, le=100)


class Option(Model):
    id: Name
    arcs: list[Arc] = Field(default_factory=list)
    penalty: Weight = 0


class Choice(Model):
    """One option holds in each cycle: a mode, a route, or a connection kept or dropped."""

    id: Name
    options: list[Option] = Field(min_length=1)
    """The first is the planned one."""


class Use(Model):
    id: Name
    start: Name
    """The event at which it takes the resource."""
    end: Name | None = None
    """It leaves `duration` after this event, which is by default `start`."""
    duration: Time = 0
    when: dict[Name, Name] = Field(default_factory=dict)
    """It uses the resource only if these choices have these options."""


class Resource(Model):
    id: Name
    uses: list[Use]
    """In the planned order."""
    separation: Time = 0
    shared: bool = False
    """Users follow each other `separation` apart at both ends, without waiting for it to empty."""
    overtaking: int = Field(default=1, ge=-1, le=100)
    """Users up to this many cycles apart may change places. With -1 the order is fixed."""

    def arcs(self, first: Use, second: Use, lag: int = 0) -> list[Arc]:
        """What it takes for one user to go before another."""
        end, gap = first.end or first.start, first.duration + self.separation
        if not self.shared:
            return [Arc(source=end, target=second.start, time=gap, lag=lag)]
        return [
            Arc(source=first.start, target=second.start, time=self.separation, lag=lag),
            Arc(source=end, target=second.end or second.start, time=gap - second.duration, lag=lag),
        ]


class OrderLock(Model):
    resource: Name
    first: Name
    first_cycle: Cycle
    second: Name
    second_cycle: Cycle


class MaxPlusProblem(Problem):
    events: list[Recurring] = Field(min_length=1)
    inputs: list[Input] = Field(default_factory=list)
    arcs: list[Arc] = Field(default_factory=list)
    choices: list[Choice] = Field(default_factory=list)
    resources: list[Resource] = Field(default_factory=list)
    period: Time = 0
    horizon: int = Field(default=0, ge=0, le=1000)
    """The number of cycles to schedule. With 0, the system is only analysed."""
    makespan_weight: Weight = 0
    cycle: Cycle = 0
    """The first cycle of the horizon. It moves on when all its events are observed."""
    observed: dict[Name, dict[Cycle, Time]] = Field(default_factory=dict)
    """By event or input, and cycle: when it happened."""
    not_before: dict[Name, dict[Cycle, Time]] = Field(default_factory=dict)
    locks: dict[Name, dict[Cycle, Name]] = Field(default_factory=dict)
    """By choice and cycle: the option that has been decided."""
    order_locks: list[OrderLock] = Field(default_factory=list)

    def arcs_in(self, mode: Mapping[str, str]) -> list[Arc]:
        """The arcs while each choice keeps that option, and each resource its planned order."""
        arcs = list(self.arcs)
        for choice in self.choices:
            arcs += next(each.arcs for each in choice.options if each.id == mode[choice.id])
        for resource in self.resources:
            uses = [use for use in resource.uses if use.when.items() <= mode.items()]
            for place, use in enumerate(uses):
                arcs += resource.arcs(uses[place - 1], use, lag=int(place == 0))
        return arcs

    def all_arcs(self) -> Iterator[Arc]:
        yield from self.arcs
        yield from (arc for each in self.choices for option in each.options for arc in option.arcs)

    @property
    def point_ids(self) -> list[str]:
        """The events, then the inputs."""
        return [event.id for event in self.events] + [feed.id for feed in self.inputs]

    @property
    def memory(self) -> int:
        """How many past cycles bear on the horizon."""
        lags = [arc.lag for arc in self.all_arcs()] + [r.overtaking + 1 for r in self.resources]
        return max([1, *lags])

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        require_distinct("events or inputs", self.point_ids)
        require_distinct("choices", (each.id for each in self.choices))
        require_distinct("resources", (each.id for each in self.resources))
        for choice in self.choices:
            require_distinct("options", (each.id for each in choice.options))
        for resource in self.resources:
            require_distinct("uses", (each.id for each in resource.uses))
            # With no time between them, users could pass for being in a circular order.
            instant = any(resource.shared or not use.duration for use in resource.uses)
            if instant and not resource.separation:
                raise ValueError(f'resource "{resource.id}" needs a separation above 0')
        return self

    def points(self) -> Names:
        return Names("event or input", self.point_ids)

    def choice_names(self) -> Names:
        return Names("choice", (choice.id for choice in self.choices))

    def references(self) -> Iterator[Reference]:
        points, events = self.points(), Names("event", (event.id for event in self.events))
        yield Reference(("observed", KEYS), points)
        yield Reference(("not_before", KEYS), points)
        for arcs in (("arcs", EACH), ("choices", EACH, "options", EACH, "arcs", EACH)):
            yield Reference((*arcs, "source"), points)
            yield Reference((*arcs, "target"), events)
        uses = ("resources", EACH, "uses", EACH)
        yield Reference((*uses, "start"), events)
        yield Reference((*uses, "end"), events)
        yield Reference((*uses, "when", KEYS), choices := self.choice_names())
        # A lock that was lifted leaves its choice's name behind.
        is_fatal = any(self.locks.values()) and not self.choices
        yield Reference(
            ("locks", KEYS), choices, Unmatched.FATAL if is_fatal else Unmatched.REFUSED
        )
        for choice in self.choices:
            options = Names(f'option of "{choice.id}" named', (o.id for o in choice.options))
            yield Reference((*uses, "when", choice.id), options)
            yield Reference(("locks", choice.id, EACH), options)
        resources = {resource.id: resource for resource in self.resources}
        yield Reference(("order_locks", EACH, "resource"), names := Names("resource", resources))
        for at, lock in enumerate(self.order_locks):
            resource = resources[names.require(lock.resource)]
            users = Names(f'use of "{resource.id}" named', (use.id for use in resource.uses))
            yield Reference(("order_locks", at, "first"), users)
            yield Reference(("order_locks", at, "second"), users)

    def doubts(self) -> Iterator[Doubt]:
        dated = any((event.timetable, event.due) != (None, None) for event in self.events)
        if dated and self.cycle + self.horizon > 1 and "period" not in self.model_fields_set:
            why = "without it, every cycle would be due at the times of the first"
            yield Doubt(("period",), f"period is missing: {why}")


class Observed(Event):
    """An event or input happened, at this message's time: by default in its next cycle."""

    type: Literal["observed"] = "observed"
    event: Name
    cycle: Cycle | None = None


class Delayed(Event):
    """An event cannot happen before `until`: by default in its next cycle."""

    type: Literal["delayed"] = "delayed"
    event: Name
    until: Time
    cycle: Cycle | None = None


class ArcChanged(Event):
    """A new least time for every arc between the two events."""

    type: Literal["arc_changed"] = "arc_changed"
    source: Name
    target: Name
    least: float


class ChoiceLocked(Event):
    """Without `option`, the lock is lifted."""

    type: Literal["choice_locked"] = "choice_locked"
    choice: Name
    cycle: Cycle
    option: Name | None = None


class OrderLocked(Event):
    type: Literal["order_locked"] = "order_locked"
    order: OrderLock
