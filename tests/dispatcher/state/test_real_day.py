from dispatcher.state import State, apply
from events.feeds.trafikverket.importer import import_file
from infrastructure.area import read_area
from infrastructure.traffic import RunKey
from tests.dispatcher.state.stories import situation_of
from tests.dispatcher.state.test_snapshot import check_promises


def test_every_event_of_a_real_day_is_accepted_and_no_running_train_is_missing(shared):
    path = shared / "data/sweden/karlskrona-malmo-arrivals-2025-10-06.jsonl.gz"
    day = import_file(path, read_area("karlskrona-malmo").network)
    seen = {}
    for event in day.events:
        if event.type in ("arrival", "departure"):
            seen.setdefault(RunKey(event.train, event.date), []).append(event.time)

    state, due = State.start(day.area), 0
    for event in day.events:
        state = apply(state, event)
        if event.time >= due:
            situation, due = situation_of(state), event.time + 300
            check_promises(situation)
            present = {key for key, train in situation.trains.items() if train.left is None}
            running = {key for key, times in seen.items() if times[0] <= state.now < times[-1]}
            assert running <= present, state.now

    assert state.events_applied == len(day.events) > 4000
