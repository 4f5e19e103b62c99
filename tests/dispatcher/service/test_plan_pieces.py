from dataclasses import replace

import pytest

from dispatcher.loop import Loop
from dispatcher.service.plan_pieces import PlanPieces, records_for, stored_pieces, stored_whole
from dispatcher.service.solving.revisions import RevisionWriter
from events.journal import Journal, StoreError
from events.schemas import Delay, Departure
from infrastructure.area import read_area
from infrastructure.plan import parse_plan, plan_json
from tests.services import MEET


@pytest.fixture(scope="module")
def plans():
    """A train sets out, is delayed, and leaves the plan. Then no train is left."""
    loop = Loop(read_area(MEET))
    train = {"train": "1", "station": "A"}
    made = []
    for event in (
        Delay(id="late", time="2026-03-02T07:55:00Z", seconds=60, **train),
        Departure(id="off", time="2026-03-02T08:01:00Z", **train),
    ):
        loop.apply(event)
        made.append(loop.repair())
    last = made[-1]
    assert last.expected
    return [*made, replace(last, trains=last.trains[1:], expected=()), replace(last, trains=())]


def test_the_journal_and_the_service_put_each_plan_together_from_what_changed(plans, tmp_path):
    writer, pieces = RevisionWriter(), None
    with Journal(tmp_path, "meet") as journal:
        for plan in plans:
            before, pieces = pieces, writer.revision_of(plan).pieces.after(pieces or PlanPieces())
            journal.save_records(records_for(pieces, before))

            assert parse_plan(pieces.document()) == plan
            assert stored_pieces(journal).document() == plan_json(plan)
        assert not journal.records("plan/trains")


def test_what_has_not_changed_is_neither_sent_nor_stored_again(plans):
    writer = RevisionWriter()
    first = writer.revision_of(plans[1]).pieces
    news = writer.revision_of(replace(plans[1], revision=99)).pieces

    assert [text for table in news for text in table.values() if text] == [b"99"]
    assert records_for(news.after(first), first) == {"plan/fields/revision": b"99"}


def test_a_plan_that_was_stored_whole_is_read_and_then_replaced(plans, tmp_path):
    with Journal(tmp_path, "meet") as journal:
        journal.save_records({"plan": plan_json(plans[1])})
        assert stored_pieces(journal) is None
        journal.save_records(records_for(stored_whole(journal), None))

        assert stored_whole(journal) is None
        assert parse_plan(stored_pieces(journal).document()) == plans[1]

        journal.save_records({"plan/fields/now": None})
        with pytest.raises(StoreError, match="plan/fields/now"):
            stored_pieces(journal)
