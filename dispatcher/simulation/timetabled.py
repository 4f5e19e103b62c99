"""The timetable itself as a plan: a day with no dispatcher, in which every order is kept."""

from dataclasses import replace

from infrastructure.area import Area
from infrastructure.plan import Movement, Plan, TrainPlan
from infrastructure.traffic import Calendar, Run


def timetabled_plan(area: Area, start: int, end: int) -> Plan:
    """Of the trains that start between two times. It has whatever conflicts the timetable has."""
    runs = {run.key: run for run in Calendar(area).starting(start, end)}
    trains = {key: _as_timetabled(run) for key, run in runs.items()}
    for key, run in runs.items():
        if run.forms in trains:
            *before, last = trains[key].movements
            last = replace(last, leave=max(last.enter, runs[run.forms].start))
            trains[key] = replace(
                trains[key], movements=(*before, last), next_train=run.forms.train
            )
            trains[run.forms].movements[0].enter = last.leave or last.enter
    return Plan(area.name, 1, start, events_applied=0, objective=0, trains=tuple(trains.values()))


def _as_timetabled(run: Run) -> TrainPlan:
    leaves = [*(step.planned for step in run.steps[1:]), run.end]
    movements: list[Movement] = []
    for index, (step, leave) in enumerate(zip(run.steps, leaves, strict=True)):
        call = run.calls[step.call]
        track = (call.line_track if step.block else call.track) or run.tracks(index)[0]
        if not (movements and step.section == movements[-1].section):
            track = run.track_after(index, movements[-1].track if movements else None, track)
        else:
            track = movements[-1].track
        movements.append(Movement(step.section, track, step.planned, leave, step.block))
    return TrainPlan(run.key.train, run.key.date, 0, tuple(movements))
