"""A set that turns round keeps its track, so the trains that it runs are one job.

That shapes the jobs themselves, so unlike the other rules this one is applied before them.
"""

from collections.abc import Container, Iterator

from infrastructure.traffic import Situation, TrainState
from infrastructure.translation.trains.course import Span
from infrastructure.translation.trains.path import Path


def sets(
    situation: Situation, until: int, longest_gap: int, feeders: Container[str]
) -> Iterator[tuple[TrainState, ...]]:
    """The trains that start by `until`, grouped by the set that runs them.

    A finished train stays for its clear time, or if others may wait for its passengers.
    """
    trains = situation.trains
    formed = {train.forms for train in trains.values()}
    for key, train in trains.items():
        if train.left is not None:
            if train.left + longest_gap > situation.now or key.train in feeders:
                yield (train,)
        elif key not in formed and (train.past or _begins(train) <= until):
            chain = [train]
            while (last := chain[-1]).forms in trains and (last.past or _begins(last) <= until):
                assert last.forms is not None
                chain.append(trains[last.forms])
            yield tuple(chain)


def handover(path: Path, span: Span, at_once: bool) -> int:
    """When a set that turns round becomes this train.

    In the plan that train then enters the track. So on a track that the set has been reported to
    share, or to have taken too soon, it does so `at_once`: the plan sends no train onto such a one.
    """
    step = span.run.steps[span.start - span.shift]
    takes_track = 0 if at_once else span.run.departure(step.call) - step.min_time
    return min(max(path.times[span.start], takes_track), path.times[span.start + 1])


def _begins(train: TrainState) -> int:
    return train.run.steps[train.first].planned
