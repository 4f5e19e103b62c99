import contextlib
from zoneinfo import ZoneInfo

import orjson
import pytest
from hypothesis import given
from hypothesis import strategies as st

from events.schemas import EVENT_TYPES, MAX_EVENT_BYTES, EventError, event_json, parse_event

STAMP = {"id": "e1", "time": "2026-03-02T07:55:00+01:00"}
DELAY = STAMP | {"type": "delay", "train": "1", "station": "A", "seconds": 1200}
CLOSURE = STAMP | {"type": "closure", "section": "A-B", "from": "2026-03-02T08:00:00+01:00"}
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.just(STAMP["time"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(), inner, max_size=2),
    max_leaves=4,
)
NAMES = sorted({f.alias or n for t in EVENT_TYPES.values() for n, f in t.model_fields.items()})


@pytest.mark.parametrize("fields", [DELAY, CLOSURE])
def test_an_event_is_written_as_it_was_read(fields):
    event = parse_event(orjson.dumps(fields))

    assert event.time == 1772434500
    assert orjson.loads(event_json(event, ZoneInfo("Europe/Stockholm"))) == fields


def test_a_train_number_and_a_field_of_the_feeds_own_are_accepted():
    assert parse_event(DELAY | {"train": 1036, "operator": "SJ"}).train == "1036"


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"{", "not JSON"),
        (b"[" * 5000, "not JSON"),
        (b"[]", "one JSON object"),
        (b" " * (MAX_EVENT_BYTES + 1), "the limit is"),
        (STAMP, '"type" must be given'),
        (DELAY | {"type": "dealy"}, 'Did you mean "delay"'),
        (DELAY | {"time": "2026-03-02T07:55:00"}, "no offset"),
        (DELAY | {"time": 1772434500}, "ISO 8601"),
        (DELAY | {"time": "9999-01-01T00:00Z"}, "outside the years"),
        (DELAY | {"seconds": -1}, '"seconds" should be greater than or equal to 0'),
        (DELAY | {"seconds": True}, "should be a number"),
        (STAMP | {"type": "cancel"}, '"train" is missing'),
        (CLOSURE | {"untill": STAMP["time"]}, 'Did you mean "until"'),
        (CLOSURE | {"until": STAMP["time"]}, '"until" must be later than "from"'),
        (STAMP | {"type": "lock", "train": "1", "section": "B"}, 'either "track" or "before"'),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_field_and_the_cause(payload, reason):
    with pytest.raises(EventError, match=reason):
        parse_event(payload)


@given(st.sampled_from(sorted(EVENT_TYPES)), st.dictionaries(st.sampled_from(NAMES), VALUES))
def test_any_fields_are_refused_cleanly_or_survive_a_round_trip(type, fields):
    event = None
    with contextlib.suppress(EventError):
        event = parse_event(DELAY | {"type": type} | fields)

    assert event is None or parse_event(event_json(event)) == event
