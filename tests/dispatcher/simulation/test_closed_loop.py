import random
from dataclasses import replace
from itertools import combinations, groupby
from typing import get_args

import pytest

from dispatcher.planning import Settings
from dispatcher.simulation import Reporting, Simulator
from dispatcher.simulation.closed_loop import ClosedLoop
from dispatcher.simulation.steadiness import Steadiness
from events.schemas import Cancel, Closure, Delay
from tests.dispatcher.simulation.railways import (
    START,
    random_area,
    random_day,
    with_long_trains,
    with_throats,
)
from tests.dispatcher.state.stories import area_of, at

LATE = Delay(id="late", time=at("07:55"), train="1", station="A", seconds=1200)
CLOSED = Closure(id="closed", time=at("07:55"), section="A-B", until=at("08:30"))


def run(area, disturbances, until, on_plan=None, **options):
    simulator = Simulator(area, START, disturbances, **options)
    return ClosedLoop(simulator, Settings(workers=1), work_limit=300, on_plan=on_plan).run(
        at(until)
    )


@pytest.mark.parametrize("reporting", get_args(Reporting))
@pytest.mark.parametrize(("disturbance", "optimum"), [(LATE, 1110), (CLOSED, 3090)])
def test_the_trains_achieve_the_optimum_of_the_example(reporting, disturbance, optimum):
    area = area_of()
    network = area.network.model_copy(update={"reports_departures": reporting != "arrivals"})
    outcome = run(replace(area, network=network), [disturbance], "09:30", reporting=reporting)

    assert (len(outcome.journeys), outcome.objective) == (2, optimum)


def test_trains_under_way_at_the_start_are_where_the_timetable_has_them():
    area = area_of()
    outcome = ClosedLoop(Simulator(area, at("08:15"))).run(at("09:00"))

    assert [journey.delay for journey in outcome.journeys] == [0, 0]


def test_a_disturbance_waits_for_the_patience_to_run_out():
    area, times = area_of(), []
    loop = ClosedLoop(
        Simulator(area, START, [LATE]),
        interval=3600,
        patience=420,
        on_plan=lambda _, plan, news: times.append(plan.now),
    )
    loop.run(at("08:00"))

    assert sorted(set(times)) == [at("07:50"), at("07:57")]


def test_a_punctual_day_changes_no_decision():
    steadiness = Steadiness()
    outcome = run(area_of(blocks=3), [], "09:00", lambda _, plan, news: steadiness.see(plan))

    assert (len(outcome.journeys), outcome.objective, steadiness.changed) == (2, 0, 0)


@pytest.mark.parametrize("seed", range(25))
def test_a_random_day_is_planned_soundly_and_every_train_finishes(seed):
    check_random_day(seed)


@pytest.mark.parametrize("seed", range(12))
def test_a_random_day_with_routes_and_long_trains_is_too(seed):
    reporting = ("stations", "arrivals", "named_sensors")[seed % 3]
    check_random_day(seed, reporting, routes=seed < 9, lengths=seed > 3)


@pytest.mark.parametrize(("seed", "routes"), [(107, False), (122, False), (9, True)])
def test_a_train_that_is_cancelled_at_a_platform_is_not_lost_by_anonymous_sensors(seed, routes):
    check_random_day(seed, "sensors", routes)


def check_random_day(seed, reporting=None, routes=False, lengths=False):
    chance = random.Random(seed)
    area = random_area(chance)
    area = with_throats(chance, area) if routes else area
    area = with_long_trains(chance, area) if lengths else area
    day = random_day(chance, area)
    reporting = reporting or chance.choice(get_args(Reporting))
    network = area.network.model_copy(update={"reports_departures": reporting != "arrivals"})
    area = replace(area, network=network)

    def check(situation, plan, _):
        due = "broken_lock", "no_set", "long_hold", "stranded", "works_not_clear"
        assert [a.text for a in plan.alarms if a.kind not in due] == []
        check_blocks(area, plan)
        check_closures(situation, plan)
        check_locks(situation, plan)

    outcome = run(area, day, "14:00", check, reporting=reporting, noise=chance.choice((0, 30)))

    cancelled = {event.train for event in day if isinstance(event, Cancel)}
    finished = {journey.run.key.train for journey in outcome.journeys}
    assert not outcome.unfinished, "jam"
    assert finished | cancelled == {train.id for train in area.timetable.trains}


def check_blocks(area, plan):
    stays = [(m, train) for train in plan.trains for m in train.movements]

    def spot(stay):
        return stay[0].section, stay[0].track, stay[0].block or 1

    stays.sort(key=lambda stay: (spot(stay), stay[0].enter, stay[0].leave or 1 << 40))
    for (section, _, _), group in groupby(stays, spot):
        for (first, one), (second, other) in combinations(group, 2):
            turns = one.next_train == other.train
            clear = 0 if turns else area.network.section[section].clear_time
            if second.enter > plan.now and one is not other:
                assert first.leave is not None and second.enter >= first.leave + clear


def entries(plan, section):
    """Per train, the movement by which it enters the section."""
    return {
        train.train: train.at(section)
        for train in plan.trains
        if any(movement.section == section for movement in train.movements)
    }


def check_closures(situation, plan):
    turned = {(t.next_train, t.movements[-1].section) for t in plan.trains}
    for closure in situation.closures:
        for train, movement in entries(plan, closure.section).items():
            ahead = movement.enter > plan.now and (train, closure.section) not in turned
            if ahead and closure.track in (None, movement.track):
                assert not closure.start <= movement.enter < (closure.end or 1 << 40)


def check_locks(situation, plan):
    for lock in situation.track_locks:
        if movement := entries(plan, lock.section).get(lock.train.train):
            assert movement.track == lock.track, plan.alarms
    for lock in situation.order_locks:
        entered = entries(plan, lock.section)
        if second := entered.get(lock.second.train):
            assert entered[lock.first.train].enter <= second.enter, plan.alarms
