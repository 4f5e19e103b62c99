import pytest

from benchmarks.serving.workload import DATE, HOUR, reports
from dispatcher.loop import Loop
from dispatcher.service.solving.revisions import RevisionWriter
from dispatcher.state import State, apply
from dispatcher.tracking import Tracker
from infrastructure.area import read_area


@pytest.mark.parametrize("sent_later", [True, False])
def test_half_an_hour_without_the_feed_changes_nothing_on_a_punctual_day(sent_later):
    area = read_area("karlskrona-malmo")
    loop = Loop(area, state=State.start(area, "wall"))
    lost = area.instant(DATE, 11 * HOUR)
    back = lost + HOUR // 2

    def hear(start, end, received=None):
        for report in reports(area, start, end):
            loop.apply(report, received or report.time)

    def outcome(now):
        plan = loop.repair(now)
        return plan.objective, plan.changes, [alarm.kind for alarm in plan.alarms]

    hear(lost - 3 * HOUR, lost)
    assert outcome(lost) == (0, (), [])
    for now in range(lost + 300, back + 1, 300):
        assert outcome(now) == (0, (), ["silent_feed"])
    assert RevisionWriter().revision_of(loop.planner.plan).figures.feed_gap
    if sent_later:
        hear(lost, lost + 900, back)
        assert outcome(back) == (0, (), ["silent_feed"])
        hear(lost + 900, back, back)
    for now in range(back + 60, back + 600, 180):
        hear(max(back, now - 180), now)
        assert outcome(now) == (0, (), [])
    assert not RevisionWriter().revision_of(loop.planner.plan).figures.feed_gap


def test_no_punctual_train_looks_overdue_while_hours_of_backlog_come_in():
    area = read_area("karlskrona-malmo")
    state, now = State.start(area, "wall"), area.instant(DATE, 13 * HOUR)
    tracker = Tracker()
    for number, report in enumerate(reports(area, now - 4 * HOUR, now - 2 * HOUR), 1):
        state = apply(state, report, now)
        if number % 40 == 0:
            assert [
                key for key, train in tracker.situation(state, now).trains.items() if train.stale
            ] == []
