"""No known input makes a plan fail its check, so here the checker is made to refuse one train."""

import pytest

from infrastructure.plan.checking import PlanChecker
from infrastructure.plan.checking.checker import Fault
from infrastructure.traffic import RunKey
from tests.dispatcher.planning.desk import Desk, later, railway
from tests.dispatcher.state.stories import DATE, EAST, WEST, at


@pytest.fixture
def refuse_train_1(monkeypatch):
    check = PlanChecker.faults_by_train

    def refusing(checker, plan, situation):
        is_planned = any(train.train == "1" for train in plan.trains)
        fault = Fault("1 is too fast", (RunKey("1", DATE),))
        return [*check(checker, plan, situation), *[fault] * is_planned]

    return lambda: monkeypatch.setattr(PlanChecker, "faults_by_train", refusing)


def test_a_train_that_cannot_be_planned_is_left_out_with_its_set(refuse_train_1):
    trains = {"1": EAST, "2": WEST, "3": later(WEST, 40)}
    desk = Desk(railway(trains, fields={"1": {"next_train": "3"}}))
    refuse_train_1()

    plan = desk.tell("07:55", "delay", train="1", station="A", seconds=60)

    assert [train.train for train in plan.trains] == ["2"]
    assert plan.arrival("2", "A") == at("08:22")
    ((kind, text, named),) = ((a.kind, a.text, a.trains) for a in plan.alarms)
    assert (kind, named) == ("unplanned", ("1", "3"))
    assert "1 is too fast" in text


def test_others_keep_off_its_track_until_it_can_be_planned_again(refuse_train_1, monkeypatch):
    desk = Desk()
    desk.tell("08:00", "departure", train="1", station="A")
    desk.tell("08:00", "departure", train="2", station="C")
    refuse_train_1()

    plan = desk.tell("08:09", "arrival", train="2", station="B")

    assert [train.train for train in plan.trains] == ["2"]
    assert plan.departure("2", "B") >= at("08:19")

    monkeypatch.undo()
    plan = desk.tell("08:10", "arrival", train="1", station="B")

    assert (len(plan.trains), plan.alarms, plan.departure("2", "B")) == (2, (), at("08:12"))
