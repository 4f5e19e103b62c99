"""News that a train will be late. For each train and place, the latest news stands."""

from dataclasses import replace

from dispatcher.state.calls import step_for
from dispatcher.state.effects.names import find_record, next_visit, visits
from dispatcher.state.model import State
from dispatcher.state.record import Estimate, Record, Report, Slowing
from events.schemas import Delay, EventError, Forecast, SlowTrain
from infrastructure.area.limits import DAY


def delay(state: State, event: Delay) -> State:
    record = find_record(state, event.train, event.date, event.time, event.station, leaving=True)
    if record is None:
        return state
    step = next_visit(state, record, event.station)
    estimate = Estimate(step + 1, "delay", event.seconds, event.id, event.time)
    return state.with_records(_estimated(record, estimate))


def forecast(state: State, event: Forecast) -> State:
    about = event.arrival or event.departure or event.time
    leaving = event.departure is not None
    record = find_record(state, event.train, event.date, about, event.station, leaving)
    if record is None:
        return state
    if max(event.arrival or 0, event.departure or 0) > record.run.end + DAY:
        raise EventError(f"it has train {record.run.key} more than a day late")
    step = next_visit(state, record, event.station)
    if event.passed:
        step = step_for(record, visits(state, record.run, event.station), about)
    before = record
    for at, time in ((step, event.arrival), (step + 1, event.departure)):
        record = _estimated(record, Estimate(at, "forecast", time, event.id, event.time))
    return state if record is before else state.with_records(_placed(record, step, event))


def _placed(record: Record, step: int, event: Forecast) -> Record:
    """A forecast undoes the estimates that had the train further on, and may give a new one."""
    passed = {None: 0, "arrival": 1, "departure": 2}[event.passed]
    for at, time in ((step, event.arrival), (step + 1, event.departure)):
        if time is None:
            continue
        record = record.without_estimates_from(at, event.time)
        if at < min(step + passed, len(record.run.steps)) and _is_further(record, at, time):
            report = Report(min(time, event.time), None, event.id, "forecast")
            record = replace(record, entries={**record.entries, at: report})
    return record


def _is_further(record: Record, step: int, time: int) -> bool:
    """Whether an estimate takes the train on, and no observation speaks against it."""
    if record.position is None or record.seen is None:
        return True
    return step > record.position and (time >= record.seen or record.is_estimated(record.position))


def slow_train(state: State, event: SlowTrain) -> State:
    record = find_record(state, event.train, event.date, event.time)
    if record is None or (record.slowing and record.slowing.time > event.time):
        return state
    return state.with_records(replace(record, slowing=Slowing(event.percent, event.id, event.time)))


def _estimated(record: Record, new: Estimate) -> Record:
    others = []
    for old in record.estimates:
        if (old.step, old.kind) != (new.step, new.kind):
            others.append(old)
        elif old.time > new.time:
            return record
    return replace(record, estimates=(*others, new))
