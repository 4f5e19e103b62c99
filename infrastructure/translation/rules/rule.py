"""What a rule can ask of the problem, and how it explains a wait."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Literal, NamedTuple, Protocol, Self

from infrastructure.area import Network
from infrastructure.plan import Alarm
from infrastructure.plan.model import WaitKind
from infrastructure.translation.traffic import Traffic
from infrastructure.translation.trains.operations import Needs
from infrastructure.translation.trains.path import Path
from infrastructure.translation.trains.working import Working
from models.engine.problem import Closure


class Bar(NamedTuple):
    """A set may not enter a step before a time: on one track, by one move, or else at all."""

    working: Working
    step: int
    time: int
    track: int | None = None
    move: int | None = None
    """An operation of its layout."""


class Link(NamedTuple):
    """The second set enters its step no sooner than `gap` after the first has entered its own."""

    kind: Literal["lock", "connection", "train", "portion"]
    first: Working
    first_step: int
    second: Working
    second_step: int
    gap: int = 0
    price: int | None = None
    """With one, the link may be broken at that cost."""
    event: str | None = None


class Cause(NamedTuple):
    """What a train waits for. The text follows "1 waits 2 min at B for"."""

    kind: WaitKind
    text: str
    train: str | None = None
    event: str | None = None


class Planned(Protocol):
    """A schedule, for a rule to find the cause of a wait in."""

    paths: Mapping[Working, Path]

    def entering(self, resource: int, time: int) -> Iterator[tuple[Working, int]]:
        """The sets that enter a track or block at that time, each with its step there."""

    def leaving(self, resource: int, time: int) -> Iterator[tuple[Working, int]]: ...


class Rule(Needs):
    """One is made for each translation. A rule overrides only what it needs."""

    @staticmethod
    def owes_beyond_its_track(network: Network) -> set[str]:
        """The sections where what a train is `owed` concerns those that never take its track."""
        return set()

    def __init__(self, traffic: Traffic) -> None:
        self.traffic, self.situation = traffic, traffic.situation
        self.network, self.resources = traffic.resources.network, traffic.resources

    def carry_on(self, earlier: Self) -> None:
        """From the same rule in the translation before. It must not keep a reference to that."""

    @staticmethod
    def rows(network: Network) -> Iterable[tuple[Hashable, int]]:
        """The resources that it adds to the tracks and blocks: a name, and how many."""
        return ()

    @staticmethod
    def longest_gap(network: Network) -> int:
        """For how long it can keep others away after a train has passed."""
        return 0

    def owed(self, working: Working, step: int) -> Iterable[tuple[int, int]]:
        """What a set that has entered a step keeps from others: resources, each until a time.

        It is asked once for each working, so the answer must not depend on the situation.
        """
        return ()

    def closures(self) -> Iterable[Closure]:
        """Other times at which resources are not to be had."""
        return ()

    def bars(self) -> Iterable[Bar]:
        return ()

    def ends(self) -> Iterable[tuple[Working, int]]:
        """The sets that cannot get as far as the horizon, each with its last step."""
        return ()

    def links(self) -> Iterable[Link]:
        return ()

    def causes(self, planned: Planned, working: Working, step: int, time: int) -> Iterable[Cause]:
        """Whatever in this rule lets a set enter a step only at that time."""
        return ()

    def alarms(self) -> Iterable[Alarm]:
        return ()

    def findings(self, planned: Planned) -> Iterable[Alarm]:
        """The alarms that depend on the schedule."""
        return ()
