"""The timetable itself as a plan, so that the simulator can be tested without a planner."""

from infrastructure.plan import Movement, Plan, TrainPlan
from infrastructure.traffic import Calendar


def timetabled_plan(area, start, end):
    trains = tuple(map(_as_timetabled, Calendar(area).starting(start, end)))
    return Plan(area.name, revision=1, now=start, events_applied=0, objective=0, trains=trains)


def _as_timetabled(run):
    leaves = [*(step.planned for step in run.steps[1:]), run.end]
    movements = []
    for index, (step, leave) in enumerate(zip(run.steps, leaves, strict=True)):
        call = run.calls[step.call]
        track = (call.line_track if step.block else call.track) or run.tracks(index)[0]
        movements.append(Movement(step.section, track, step.planned, leave, step.block))
    return TrainPlan(run.key.train, run.key.date, 0, tuple(movements))
