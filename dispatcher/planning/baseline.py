"""What would happen if the timetabled order were kept."""

from collections.abc import Sequence
from dataclasses import dataclass

from dispatcher.planning.solving import by_rule
from dispatcher.planning.steadiness import same_restrictions
from infrastructure.plan import KeptOrder, TrainPlan
from infrastructure.traffic import Situation
from infrastructure.translation.reasons.conflicts import conflicts
from infrastructure.translation.solution import Solution
from infrastructure.translation.trains.path import TOLERATED_DELAY, weighted_excess
from models.engine.dispatching import Rule
from models.errors import NoScheduleError

# It costs as much as the repair itself, which is too much to spend on each routine report.
REFRESH_SECONDS = 60


@dataclass(frozen=True)
class Baseline:
    kept_order: KeptOrder
    situation: Situation
    objective: int
    """That of the plan that it was made beside."""
    solution: Solution | None

    def still_serves(self, situation: Situation, objective: int) -> bool:
        return situation is self.situation or (
            0 <= situation.now - self.situation.now < REFRESH_SECONDS
            and abs(objective - self.objective) < TOLERATED_DELAY
            and same_restrictions(self.situation, situation)
            and _disturbances(self.situation) == _disturbances(situation)
        )


def baseline_of(
    solution: Solution, listed: Sequence[TrainPlan], objective: int, earlier: Baseline | None
) -> Baseline:
    translation = solution.translation
    try:
        schedule = by_rule(translation, Rule.TIMETABLED_ORDER).schedule
    except NoScheduleError:
        kept, cost = None, None
    else:
        kept = Solution(translation, translation.jobs, schedule, earlier and earlier.solution)
        cost = _objective_of(kept, solution, listed)
    kept_order = KeptOrder(cost, conflicts(translation), translation.now)
    return Baseline(kept_order, translation.situation, objective, kept)


def _disturbances(situation: Situation) -> list[object]:
    return [
        (key, train.holds, train.slow_percent)
        for key, train in situation.trains.items()
        if train.holds or train.slow_percent
    ]


def _objective_of(kept: Solution, solution: Solution, listed: Sequence[TrainPlan]) -> int | None:
    """Over the plan's own trains. None if it holds a train for good that the plan gets through."""
    keys = {(train.train, train.date) for train in listed}
    total, far = 0.0, solution.translation.far
    for position, path in kept.paths.items():
        if path.times[-1] >= far > solution.paths[position].times[-1]:
            return None
        for span in path.course.spans:
            if span.run.key in keys:
                total += weighted_excess(span, kept.delay(position, span))
    return round(total)
