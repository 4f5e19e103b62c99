"""What would happen without advice: in the timetabled order, or first come, first served."""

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
    first_come: int | None
    situation: Situation
    objective: int
    """That of the plan that it was made beside."""
    solutions: tuple[Solution | None, Solution | None]

    def still_serves(self, situation: Situation, objective: int) -> bool:
        return situation is self.situation or (
            0 <= situation.now - self.situation.now < REFRESH_SECONDS
            and abs(objective - self.objective) < TOLERATED_DELAY
            and same_restrictions(self.situation, situation)
            and _disturbances(self.situation) == _disturbances(situation)
        )


def baseline_of(solution: Solution, objective: int, earlier: Baseline | None) -> Baseline:
    translation, before = solution.translation, earlier.solutions if earlier else (None, None)
    kept, first_come = (
        _by_rule(solution, rule, old)
        for rule, old in zip((Rule.TIMETABLED_ORDER, Rule.FIRST_COME), before, strict=True)
    )
    now = translation.traffic.now
    kept_order = KeptOrder(_objective_of(kept, solution), conflicts(translation), now)
    cost = _objective_of(first_come, solution)
    return Baseline(kept_order, cost, translation.situation, objective, (kept, first_come))


def _by_rule(solution: Solution, rule: Rule, earlier: Solution | None) -> Solution | None:
    translation = solution.translation
    try:
        schedule = by_rule(translation, rule).schedule
        return Solution(translation, translation.jobs, schedule, earlier, only=())
    except NoScheduleError:
        return None


def _disturbances(situation: Situation) -> list[object]:
    return [
        (key, train.holds, train.slow_percent)
        for key, train in situation.trains.items()
        if train.holds or train.slow_percent
    ]


def _objective_of(kept: Solution | None, solution: Solution) -> int | None:
    """None if it holds a train for good that the plan gets through."""
    if kept is None:
        return None
    far = solution.translation.traffic.far
    if any(path.times[-1] >= far > solution.paths[p].times[-1] for p, path in kept.paths.items()):
        return None
    return round(kept.objective)
