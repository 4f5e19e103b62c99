"""Makes an unbroken past out of reports that have gaps, and times out of order."""

from itertools import accumulate, pairwise

from dispatcher.state.record import Record
from infrastructure.traffic import Stay


def past_of(record: Record) -> tuple[Stay, ...]:
    if record.position is None:
        return ()
    first, last, _ = record.span
    times = _entry_times(record, first, record.position)
    stays, track, section = [], None, None
    for step in range(first, min(record.position, last) + 1):
        if record.run.steps[step].section != section:
            section, track = record.run.steps[step].section, record.track(step)
        time = times[step - first]
        is_reported = time == record.entered(step) and not record.is_estimated(step)
        stays.append(Stay(time, track, is_reported))
    return tuple(stays)


def _entry_times(record: Record, first: int, position: int) -> list[int]:
    steps = record.run.steps
    known = _known_times(record, first, position)
    start, time = known[0]
    lead = accumulate((step.min_time for step in reversed(steps[first:start])), initial=0)
    times = [time - seconds for seconds in lead][::-1]
    for (start, began), (end, ended) in pairwise(known):
        marks = list(accumulate(step.min_time for step in steps[start:end]))
        slack = ended - began - marks[-1]
        if (slack >= 0 and steps[start].block is None) or not marks[-1]:
            # Time to spare is far more often spent at a station than on the line.
            times += [began + slack + mark for mark in marks]
        else:
            times += [began + (ended - began) * mark // marks[-1] for mark in marks]
    return times


def _known_times(record: Record, first: int, position: int) -> list[tuple[int, int]]:
    """Where two reports contradict each other, the one further along the way stands."""
    known: list[tuple[int, int]] = []
    for step in range(position, first - 1, -1):
        time = record.entered(step)
        if time is not None and (not known or time <= known[-1][1]):
            known.append((step, time))
    return known[::-1]
