import asyncio
import json
import shutil
import tempfile
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from dispatcher.service.streams import traffic
from dispatcher.tracking import Tracker
from events.schemas import EVENT_TYPES
from tests.dispatcher.service.offline import delay, event, offline_service, take
from tests.services import MEET


def verdicts(outcomes):
    return [outcome.outcome for outcome in outcomes]


def holds(service):
    trains = Tracker().situation(service.traffic.state).trains.values()
    return {hold.event for train in trains for hold in train.holds}


async def test_a_repeat_is_ignored_in_a_batch_across_batches_and_after_a_restart(tmp_path):
    with offline_service(tmp_path) as service:
        assert verdicts(await take(service, delay("a"), delay("a", 60))) == ["accepted", "repeated"]
        assert verdicts(await take(service, delay("a"))) == ["repeated"]
    with offline_service(tmp_path) as service:
        assert verdicts(await take(service, delay("a"), event("b"))) == ["repeated", "accepted"]
        assert service.traffic.state.events_applied == 2
        assert holds(service) == {"a"}


async def test_a_refusal_stands_when_the_broker_delivers_the_window_again(tmp_path):
    window = event("too early", "lift", event="a"), delay("a")
    with offline_service(tmp_path) as service:
        assert verdicts(await take(service, *window)) == ["rejected", "accepted"]
    with offline_service(tmp_path) as service:
        assert verdicts(await take(service, *window)) == ["rejected", "repeated"]
        assert holds(service) == {"a"}


async def test_a_corrected_event_may_use_the_refused_ones_id(tmp_path):
    with offline_service(tmp_path) as service:
        outcomes = await take(service, delay("a", train="9"), delay("a"))
        assert verdicts(outcomes) == ["rejected", "accepted"]


async def test_a_message_that_hits_a_bug_is_refused_and_its_neighbours_are_not(
    tmp_path, monkeypatch
):
    sound = traffic.apply
    monkeypatch.setattr(
        traffic, "apply", lambda state, e, at: 1 / 0 if e.id == "poison" else sound(state, e, at)
    )
    with offline_service(tmp_path) as service:
        outcomes = await take(service, event("a"), event("poison"), event("b"))
        assert verdicts(outcomes) == ["accepted", "rejected", "accepted"]
        assert "ZeroDivisionError" in outcomes[1].reason
    with offline_service(tmp_path) as service:
        assert service.traffic.state.events_applied == 2


async def test_a_message_that_has_killed_the_service_three_times_is_refused(tmp_path, monkeypatch):
    marker, at_death = tmp_path / "suspects.1", []

    def die(*_):
        at_death.append(marker.read_bytes())
        return service.traffic.state

    monkeypatch.setattr(traffic, "apply", die)
    for _ in range(3):
        with offline_service(tmp_path) as service:
            await take(service, event("poison"))
        marker.write_bytes(at_death[-1])
    with offline_service(tmp_path) as service:
        (outcome,) = await take(service, event("poison"))
    assert len(at_death) == 3
    assert "stopped three times" in outcome.reason


async def test_a_changed_timetable_keeps_the_day(tmp_path):
    area = shutil.copytree(MEET, tmp_path / "area")
    with offline_service(tmp_path / "state", area) as service:
        await take(service, delay("kept"), delay("orphaned", train="2", station="C"))
    rows = (area / "timetable.csv").read_text().splitlines()
    (area / "timetable.csv").write_text("\n".join(row for row in rows if not row.startswith("2")))
    with offline_service(tmp_path / "state", area) as service:
        assert holds(service) == {"kept"}
        assert service.traffic.state.events_applied == 2


async def test_an_unknown_core_is_refused_with_the_names_of_the_real_ones(tmp_path):
    with offline_service(tmp_path) as service:
        (outcome,) = await take(service, event("a"), stream="cores/jobshop")
    assert "job-shop" in outcome.reason


_VALUES = st.recursive(
    st.sampled_from(["1", "2", "A", "B", "A-B", "a", "2026-03-02", "2026-03-02T08:05:00+01:00"])
    | st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=4,
)
_FIELDS = sorted({f.alias or n for t in EVENT_TYPES.values() for n, f in t.model_fields.items()})
_SOUND = {"train": "1", "station": "A", "section": "A-B", "track": "1", "seconds": 5, "percent": 5}
_NEAR_EVENTS = st.builds(
    lambda name, kind, changes: json.dumps(event(name, kind, **_SOUND) | changes).encode(),
    st.text(min_size=1, max_size=3),
    st.sampled_from(sorted(EVENT_TYPES.keys() - {"lock"})),
    st.dictionaries(st.sampled_from(_FIELDS), _VALUES, max_size=2),
)


@settings(max_examples=25)
@given(st.lists(_NEAR_EVENTS | st.binary(), min_size=10, max_size=20))
def test_any_bytes_are_accepted_or_cleanly_refused_and_recovery_agrees(payloads):
    with tempfile.TemporaryDirectory() as folder:
        with offline_service(Path(folder)) as service:
            outcomes = asyncio.run(take(service, *payloads))
            before = service.traffic.snapshot()
        assert not [o.reason for o in outcomes if "could not be handled" in (o.reason or "")]
        assert service.traffic.state.events_applied == verdicts(outcomes).count("accepted")
        with offline_service(Path(folder)) as service:
            assert service.traffic.snapshot() == before
