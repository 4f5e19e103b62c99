"""The real day's trains as an engine problem, with tracks and orders fixed as timetabled.

The engine gets only the orders. It works out every separation from the resources.
"""

import datetime as dt
from collections import defaultdict
from itertools import count, pairwise

from infrastructure.traffic import Run, RunKey
from models.engine.problem import Arc, Job, Operation, Problem, Use
from models.engine.solver import solve

DAY = dt.date(2025, 10, 6)


def stop_delays(area, delays, first_departure, last_departure):
    """By train and station: the planned arrival on the local clock, and how late it is."""
    runs = {
        train.id: Run(RunKey(train.id, DAY), train, area)
        for train in area.timetable.trains_on(DAY)
        if first_departure <= train.calls[0].departure < last_departure
    }
    formed = {run.train.next_train for run in runs.values()}
    resources, entries = defaultdict(count().__next__), defaultdict(list)
    jobs, stops = [], []
    for run in (run for name, run in runs.items() if name not in formed):
        rows = []  # the duration, uses and earliest start of each operation
        while run:
            _add_run(run, delays, len(jobs), rows, resources, entries, stops)
            run = runs.get(run.train.next_train)
        operations = [Operation(row[0], [i + 1], row[1], row[2]) for i, row in enumerate(rows)]
        jobs.append(Job.of([*operations, Operation(0, [])]))
    arcs = [
        Arc(*first[1:], *second[1:])
        for queue in entries.values()
        for first, second in pairwise(sorted(queue))
        if first[1] != second[1]
    ]
    routes = solve(Problem(jobs, arcs), work_limit=0, workers=1).schedule.routes
    return {
        (run.train.id, run.calls[step.call].station): (
            run.calls[step.call].arrival,
            max(0, int(routes[job].starts[operation]) - step.planned),
        )
        for run, step, job, operation in stops
    }


def _add_run(run, delays, job, rows, resources, entries, stops):
    for index, step in enumerate(run.steps):
        call, section = run.calls[step.call], run.area.network.section[step.section]
        if index == 0 and rows:
            rows[-1][0] = max(rows[-1][0], step.min_time)
            continue
        track = call.track if step.block is None else call.line_track
        place = Use(resources[step.section, track, step.block], section.clear_time)
        earliest, gates = step.earliest, []
        before = run.steps[index - 1] if index else step
        if before.section != step.section:
            line = section if step.block else run.area.network.line[before.section]
            gate = line.id, call.line_track, call.station, bool(step.block)
            gates = [Use(resources[gate], line.headway)]
            for delay in delays:
                if (delay.train, delay.station) == (run.train.id, before.section):
                    earliest = step.planned + delay.seconds
        entries[place.resource].append((step.planned, job, len(rows)))
        if index and step.block is None and (call.stop or step is run.steps[-1]):
            stops.append((run, step, job, len(rows)))
        rows += [[0, [place, *gates], earliest], [step.min_time, [place], 0]]
