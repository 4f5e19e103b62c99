import json

import pytest

from events.mqtt.playback import read_recording
from models.errors import InputError


def recorded(tmp_path, *times):
    lines = [json.dumps({"id": t, "time": f"{t}:00+01:00", "type": "tick"}) for t in times]
    (tmp_path / "events.jsonl").write_text("\n\n".join(lines))
    return read_recording(tmp_path / "events.jsonl")


def test_neither_a_late_event_nor_a_mistyped_year_stalls_the_playback(tmp_path):
    times = ["03-02T08:00", "03-02T08:02", "03-02T08:01", "03-02T08:03", "03-02T08:04"]
    years = [2026, 2026, 2026, 2062, 2026]
    recording = recorded(tmp_path, *(f"{y}-{t}" for y, t in zip(years, times, strict=True)))
    assert [each.offset for each in recording] == [0, 120, 120, 120, 120]


def test_a_bad_line_is_named(tmp_path):
    with pytest.raises(InputError, match=r"events\.jsonl, line 3: .*time"):
        recorded(tmp_path, "2026-03-02T08:00", "soon")
