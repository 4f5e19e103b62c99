"""What would happen if the timetabled order were kept."""

from dataclasses import dataclass

from dispatcher.planning.solving import by_rule
from dispatcher.planning.steadiness import same_restrictions
from infrastructure.plan import KeptOrder
from infrastructure.traffic import Situation
from infrastructure.translation.reasons.conflicts import conflicts
from infrastructure.translation.solution import Solution
from infrastructure.translation.trains.path import TOLERATED_DELAY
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


def baseline_of(solution: Solution, objective: int, earlier: Baseline | None) -> Baseline:
    translation = solution.translation
    try:
        schedule = by_rule(translation, Rule.TIMETABLED_ORDER).schedule
    except NoScheduleError:
        kept, cost = None, None
    else:
        kept = Solution(
            translation, translation.jobs, schedule, earlier.solution if earlier else None
        )
        cost = _objective_of(kept, solution)
    kept_order = KeptOrder(cost, conflicts(translation), translation.traffic.now)
    return Baseline(kept_order, translation.situation, objective, kept)


def _disturbances(situation: Situation) -> list[object]:
    return [
        (key, train.holds, train.slow_percent)
        for key, train in situation.trains.items()
        if train.holds or train.slow_percent
    ]


def _objective_of(kept: Solution, solution: Solution) -> int | None:
    """None if it holds a train for good that the plan gets through."""
    far = solution.translation.traffic.far
    if any(path.times[-1] >= far > solution.paths[p].times[-1] for p, path in kept.paths.items()):
        return None
    return round(kept.objective)
