import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dispatcher.state import dump_state, load_state
from dispatcher.state.seen import BUCKETS, IDS_PER_BUCKET, SeenIds
from events.schemas import EventError
from models.errors import InputError
from tests.dispatcher.state.stories import EAST, WEST, Story, area_of, at, iso, situation_of

TRAIN, STATION = st.sampled_from("123"), st.sampled_from("ABC")
SECTION = st.sampled_from(["A", "B", "C", "A-B", "B-C"])
TRACK, EVENT = st.sampled_from("12"), st.integers(1, 20).map("e{}".format)
TIME = st.integers(7 * 60 + 45, 9 * 60).map(lambda m: f"{m // 60:02}:{m % 60:02}")
ROWS = st.just([{"station": "C", "departure": "08:30"}, {"station": "A", "arrival": "08:50"}])
SENSOR = {"section": SECTION, "track": TRACK}, {"train": TRAIN, "block": st.integers(1, 2)}
REPORT = {"train": TRAIN, "station": STATION}, {"track": TRACK, "corrects": EVENT}
FIELDS = {
    "arrival": REPORT,
    "departure": REPORT,
    "occupy": SENSOR,
    "release": SENSOR,
    "retract": ({"event": EVENT}, {}),
    "lift": ({"event": EVENT}, {}),
    "delay": (REPORT[0] | {"seconds": st.integers(0, 3000)}, {}),
    "forecast": (REPORT[0], {"arrival": TIME.map(iso), "departure": TIME.map(iso)}),
    "slow_train": ({"train": TRAIN, "percent": st.integers(0, 100)}, {}),
    "slow_section": ({"section": SECTION, "seconds": st.integers(0, 300)}, {}),
    "closure": ({"section": SECTION}, {"track": TRACK, "until": TIME.map(iso)}),
    "cancel": ({"train": TRAIN}, {"from": STATION, "to": STATION, "next_train": TRAIN}),
    "add_train": ({"train": TRAIN, "rows": ROWS}, {"next_train": TRAIN}),
    "lock": ({"train": TRAIN, "section": SECTION}, {"track": TRACK, "before": TRAIN}),
}
EVENTS = st.one_of(
    st.fixed_dictionaries({"time": TIME, "type": st.just(name)} | required, optional=optional)
    for name, (required, optional) in FIELDS.items()
)


def picture(state):
    names = ("first", "last", "past", "next_report", "holds", "forms", "left", "stale", "lost")
    situation = situation_of(state)
    trains = {k: [getattr(t, name) for name in names] for k, t in situation.trains.items()}
    return trains, situation.closures, situation.blocked, situation.order_locks, situation.alarms


def check_promises(situation):
    for train in situation.trains.values():
        times = [stay.enter for stay in train.past]
        assert times == sorted(times) and all(time <= situation.now for time in times)
        assert train.first + len(times) <= train.next_report <= train.last + 1
        assert train.first <= train.last
        assert train.run.steps[train.first].block is train.run.steps[train.last].block is None
        chain = []
        while train.forms:
            formed = situation.trains[train.forms]
            assert not formed.past and formed not in chain
            assert formed.run.steps[formed.first].section == train.run.steps[train.last].section
            chain.append(train := formed)


@settings(max_examples=120)
@given(st.lists(EVENTS, min_size=5, max_size=25))
def test_any_events_give_a_sound_situation_that_survives_a_restart(events):
    area = area_of(blocks=2)
    quiet, restarted = Story(area), Story(area)
    for fields in events:
        for day in (quiet, restarted):
            with contextlib.suppress(EventError):
                day.tell(**fields)
        restarted.state = load_state(dump_state(restarted.state), area)
        check_promises(quiet.situation())

    assert dump_state(restarted.state) == dump_state(quiet.state)
    assert picture(restarted.state) == picture(quiet.state)


def test_a_changed_area_keeps_the_day():
    day = Story()
    day.tell("07:55", "delay", train="1", station="B", seconds=600)
    day.tell("08:00", "departure", train="1", station="A")
    day.tell("08:10", "arrival", train="2", station="B")
    later = [EAST[0], ("B", "08:10", "08:15", "1"), ("C", "08:25", None, "1")]
    day.state = load_state(dump_state(day.state), area_of({"1": later}, blocks=3))

    assert day.where("1") == ("A-B", 1, "1")
    assert day.train("1").holds[0][:2] == (5, at("08:25"))
    assert day.where("2")[0] == "B", "it is under way, though the timetable has dropped it"


def test_what_no_longer_fits_is_dropped_with_an_alarm():
    day = Story()
    day.tell("07:55", "closure", section="B-C", id="shut")
    day.state = load_state(dump_state(day.state), area_of({"2": WEST[1:]}, stations="AB"))

    assert not day.situation().closures
    assert '"shut"' in day.situation().alarms[0].text


@pytest.mark.parametrize("data", [b"", b"[]", b'{"format": 3}', b'{"format": 2}', b'{"format": 1}'])
def test_a_damaged_snapshot_is_refused(data):
    with pytest.raises(InputError, match="stored state"):
        load_state(data, area_of())


def test_the_ids_take_bounded_memory():
    full = SeenIds((bytes(8 * IDS_PER_BUCKET),) * BUCKETS)
    seen = full.add("new")

    assert "new" in seen and "new" not in full
    assert sum(map(len, seen.buckets)) == sum(map(len, full.buckets))
