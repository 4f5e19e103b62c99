import io
import sqlite3
from contextlib import closing

import pytest

from events.journal import Entry, Journal, StoreError, Suspects, back_up, export_events


def entry(name, stream="traffic", received=0.0, refusal=None):
    return Entry(stream, name, received, b'{"id":\n"%s"}' % name.encode(), refusal)


def ids(entries):
    return [each.id for each in entries]


def tamper(folder, statement):
    with closing(sqlite3.connect(folder / "journal.sqlite")) as database, database:
        database.execute(statement)


def test_each_stream_recovers_from_its_snapshot_and_its_own_later_events(tmp_path):
    with Journal(tmp_path, "x") as journal:
        journal.append([entry("a"), entry("a", "cores/energy")])
        journal.save_snapshot("traffic", b"after a")
        journal.append([entry("b", refusal="no"), entry("c"), entry("d", "cores/energy")])
    with Journal(tmp_path, "x") as journal:
        snapshot = journal.snapshot("traffic")
        assert snapshot.data == b"after a"
        assert ids(journal.accepted("traffic", snapshot.position)) == ["c"]
        assert ids(journal.accepted("cores/energy")) == ["a", "d"]


def test_a_batch_is_committed_whole_or_not_at_all(tmp_path):
    with Journal(tmp_path, "x") as journal:
        journal.append([entry("a")])
        with pytest.raises(StoreError):
            journal.append([entry("b"), entry("a")])
        assert ids(journal.accepted("traffic")) == ["a"]


def test_an_id_is_text_and_never_sql(tmp_path):
    name = "'); DROP TABLE events; --"
    with Journal(tmp_path, "x") as journal:
        journal.append([entry(name), entry("other")])
        assert ids(journal.find([("traffic", name)])) == [name]


def test_a_second_user_is_turned_away(tmp_path):
    with Journal(tmp_path, "x"), pytest.raises(StoreError, match="another dispatcher is using"):
        Journal(tmp_path, "x")


def test_another_areas_store_is_refused(tmp_path):
    with Journal(tmp_path, "north"):
        pass
    with pytest.raises(StoreError, match='belongs to the area "north"'):
        Journal(tmp_path, "south")


def test_a_newer_format_is_refused(tmp_path):
    with Journal(tmp_path, "x"):
        tamper(tmp_path, "PRAGMA user_version = 2")
    with pytest.raises(StoreError, match="format 2"):
        Journal(tmp_path, "x")


def test_a_damaged_file_is_named_and_left_as_it_is(tmp_path):
    (tmp_path / "journal.sqlite").write_bytes(b"rubbish" * 1000)
    with pytest.raises(StoreError, match=r"journal\.sqlite: the store is damaged"):
        Journal(tmp_path, "x")
    assert (tmp_path / "journal.sqlite").read_bytes() == b"rubbish" * 1000


def test_an_altered_event_is_noticed(tmp_path):
    with Journal(tmp_path, "x") as journal:
        journal.append([entry("a")])
        tamper(tmp_path, "UPDATE events SET payload = x'7b7d'")
        with pytest.raises(StoreError, match="event 1 fails its checksum"):
            list(journal.accepted("traffic"))


def test_a_damaged_snapshot_gives_way_to_the_one_before(tmp_path):
    with Journal(tmp_path, "x") as journal:
        for name in "abc":
            journal.append([entry(name)])
            journal.save_snapshot("traffic", name.encode())
        journal.prune(received_before=1, most_events=0)
        tamper(tmp_path, "UPDATE snapshots SET data = x'00' WHERE position = 3")
        snapshot = journal.snapshot("traffic")
        assert snapshot.data == b"b"
        assert ids(journal.accepted("traffic", snapshot.position)) == ["c"]


def test_retention_drops_only_what_is_old_and_in_a_snapshot(tmp_path):
    with Journal(tmp_path, "x") as journal:
        journal.append([entry("old", received=1), entry("young", received=9)])
        journal.append([entry("needed", "cores/energy", received=1)])
        journal.save_snapshot("traffic", b"")
        assert journal.prune(received_before=5, most_events=100) == 1
        assert ids(journal.accepted("traffic")) == ["young"]
        assert ids(journal.accepted("cores/energy")) == ["needed"]


def test_a_running_journal_can_be_exported_and_backed_up(tmp_path):
    with Journal(tmp_path / "live", "x") as journal:
        journal.append([entry("a"), entry("b", refusal="no"), entry("c")])
        back_up(tmp_path / "live", tmp_path / "copy")
        for folder in ("live", "copy"):
            output = io.BytesIO()
            assert export_events(tmp_path / folder, output) == 2
            assert output.getvalue() == b'{"id": "a"}\n{"id": "c"}\n'


def test_three_deaths_convict_a_message_and_no_other(tmp_path):
    file = tmp_path / "suspects.1"
    verdicts = []
    for _ in range(4):
        with closing(Suspects(tmp_path)) as suspects:
            verdicts.append((suspects.is_convicted(b"poison"), suspects.is_convicted(b"fine")))
            with suspects.handling(b"fine"):
                pass
            with suspects.handling(b"poison"):
                at_death = file.read_bytes()
        file.write_bytes(at_death)
    assert verdicts == [(False, False)] * 3 + [(True, False)]
