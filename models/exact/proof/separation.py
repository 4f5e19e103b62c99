"""Finds the rules that a timeline breaks, and gives them to the relaxation."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf

from models.engine.problem import Closure
from models.exact.proof import disjunctions
from models.exact.proof.relaxation import Relaxation
from models.exact.proof.timeline import Timeline

_Hold = tuple[int, float, int]
"""When it starts and is over, in units that order the starts within a second; and its stage."""


def add_violated(relaxation: Relaxation, timeline: Timeline, moved: list[int]) -> bool:
    """Whether there were any. The jobs that were not `moved` have no conflicts among themselves.

    A conflict that a free track would resolve is first resolved so, by changing the timeline.
    Otherwise the MIP would try a station's equal tracks one by one.
    """
    separation = _Separation(relaxation, timeline)
    troubled = separation.change_tracks(moved)
    before = len(relaxation.settled)
    separation.add_conflicts(troubled)
    separation.add_arcs()
    return len(relaxation.settled) > before


class _Separation:
    def __init__(self, relaxation: Relaxation, timeline: Timeline) -> None:
        self.relaxation, self.timeline, self.stages = relaxation, timeline, timeline.stages
        self.holds: dict[int, dict[int, _Hold]] = defaultdict(dict)
        """By resource and stage."""
        for stage in range(len(self.stages)):
            self._take(stage)

    def _take(self, stage: int) -> None:
        for resource, release_time in self.timeline.option(stage).uses.items():
            self.holds[resource][stage] = self._hold(stage, release_time)

    def _hold(self, stage: int, release_time: int) -> _Hold:
        times, ranks = self.timeline.times, self.timeline.ranks
        start = times[stage] * len(ranks) + ranks[stage]
        if self.stages.is_exit(stage):
            return start, inf, stage
        # A release time ends before anything starts in its last second.
        rank = -1 if release_time else ranks[stage + 1]
        return start, (times[stage + 1] + release_time) * len(ranks) + rank, stage

    def _rivals(self, stage: int, pick: int) -> list[int]:
        """The stages of other jobs that would be in this option's way."""
        own = self.stages.of_job[self.stages.job[stage]]
        rivals = []
        for resource, release_time in self.stages.options[stage][pick].uses.items():
            start, over, _ = self._hold(stage, release_time)
            rivals += [
                other
                for its_start, its_over, other in self.holds[resource].values()
                if start <= its_over and its_start <= over and other not in own
            ]
        return rivals

    def _closures(self, stage: int, pick: int) -> Iterator[Closure]:
        option, times = self.stages.options[stage][pick], self.timeline.times
        end = inf if self.stages.is_exit(stage) else times[stage + 1]
        for resource, release_time in option.uses.items():
            for closure in self.stages.closures.get(resource, ()):
                if times[option.began] < closure.end and end + release_time > closure.start:
                    yield closure

    def change_tracks(self, moved: list[int]) -> list[int]:
        """Returns the jobs that were in conflict, as only they can still be."""
        picks, job_of = self.timeline.picks, self.stages.job
        troubled: dict[int, None] = {}
        bystanders: dict[int, None] = {}
        for stage in (stage for job in moved for stage in self.stages.of_job[job]):
            rivals = [job_of[other] for other in self._rivals(stage, picks[stage])]
            if rivals or any(self._closures(stage, picks[stage])):
                troubled[job_of[stage]] = None
                bystanders |= dict.fromkeys(rivals)
        for job in troubled | bystanders:
            route = self.stages.cheapest_route(job, self._trouble)
            for stage, pick in zip(self.stages.of_job[job], route, strict=True):
                if pick != picks[stage]:
                    for resource in self.timeline.option(stage).uses:
                        del self.holds[resource][stage]
                    picks[stage] = pick
                    self._take(stage)
        return list(troubled | bystanders)

    def _trouble(self, stage: int, pick: int) -> float:
        changes = pick != self.timeline.picks[stage]
        if changes and not (self._fits(stage, pick) and self._keeps_the_rows(stage, pick)):
            return inf
        conflicts = len([*self._rivals(stage, pick), *self._closures(stage, pick)])
        return conflicts + changes / len(self.stages)

    def _fits(self, stage: int, pick: int) -> bool:
        option, start = self.stages.options[stage][pick], self.timeline.times[stage]
        return (
            option.start_lb <= start <= option.start_ub
            and start + option.duration <= self.timeline.times[stage + 1]
            and option.cost(start) <= self.timeline.option(stage).cost(start)
        )

    def _keeps_the_rows(self, stage: int, pick: int) -> bool:
        """The timeline must stay a solution of the MIP, so that what it breaks is new."""
        for disjunction in self.relaxation.at_stage.get(stage, ()):
            picks = {s: self.timeline.picks[s] for s in disjunction.stages} | {stage: pick}
            if disjunction.binds(picks) and not any(
                way.holds(self.timeline) for way in disjunction.ways if not way.price
            ):
                return False
        return True

    def add_conflicts(self, jobs: list[int]) -> None:
        settled, picks = self.relaxation.settled, self.timeline.picks
        known = set(settled)
        for stage in (stage for job in jobs for stage in self.stages.of_job[job]):
            for closure in self._closures(stage, picks[stage]):
                self.relaxation.add(
                    disjunctions.of_closure(self.stages, stage, picks[stage], closure)
                )
            rivals = self._rivals(stage, picks[stage])
            for other in rivals:
                pair = min(stage, other), max(stage, other)
                pair_picks = picks[pair[0]], picks[pair[1]]
                if pair in known and (pair, pair_picks) not in settled:
                    self.relaxation.add(disjunctions.of_options(self.stages, pair, pair_picks))
                self._add_stretch(stage, other)
            if rivals:
                self._add_the_other_tracks(stage, rivals)

    def _add_the_other_tracks(self, stage: int, rivals: list[int]) -> None:
        """Whoever is on them is why the conflict could not be dodged, and would be met next."""
        for holder in (stage, *rivals):
            for pick in range(len(self.stages.options[holder])):
                for other in self._rivals(holder, pick):
                    self._add_stretch(holder, other)

    def _add_stretch(self, stage: int, other: int) -> None:
        pair = min(stage, other), max(stage, other)
        if pair not in self.relaxation.settled:
            self.relaxation.add(disjunctions.of_stretch(self.stages, pair))

    def add_arcs(self) -> None:
        for key, arc in enumerate(self.stages.problem.arcs):
            if key not in self.relaxation.settled:
                rule = disjunctions.of_arc(self.stages, arc, key)
                if rule.binds(self.timeline.picks) and not rule.ways[0].holds(self.timeline):
                    self.relaxation.add(rule)
