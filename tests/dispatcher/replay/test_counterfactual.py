import pytest

from dispatcher.planning import Settings
from dispatcher.replay.causes.losses import separate
from dispatcher.replay.counterfactual.comparison import Contest, compare, comparison_figures
from dispatcher.replay.counterfactual.scenario import FORESIGHT, recorded_scenario, window_of
from dispatcher.replay.history import history_of
from dispatcher.replay.trips import recorded_trips
from models.errors import InputError
from tests.dispatcher.replay.days import KEPT_MEET, MEET, event, reports
from tests.dispatcher.state.stories import at


def scenario_of(events):
    history = history_of(MEET, events)
    return history, recorded_scenario(history, separate(history).holds, 5400)


def figures(events, *strategies):
    history, scenario = scenario_of(events)
    contest = Contest(strategies, patience=0, workers=1)
    results = compare(scenario, Settings(), contest, lambda: None)
    return comparison_figures(results, recorded_trips(history))


def test_a_primary_delay_becomes_known_as_it_happens():
    _, scenario = scenario_of(reports(KEPT_MEET))

    assert {news.train for news in scenario.disturbances} == {"1"}
    assert scenario.disturbances[0].time == at("07:59")
    assert scenario.disturbances[-1].arrival == at("08:19")
    assert all(0 < news.arrival - news.time <= FORESIGHT for news in scenario.disturbances)


def test_the_recorded_order_gives_the_recorded_day_back():
    kept = figures(reports(KEPT_MEET), "timetabled-order")["timetabled-order"]

    assert kept["tfd3_seconds"] == (1140 - 180) + (1110 - 180)
    assert kept["check"]["arrival_mae_seconds"] == 0


def test_a_saving_is_between_two_simulated_runs():
    late = event("07:55", "delay", train="1", station="A", seconds=1200)

    found = figures([late], "search", "timetabled-order")

    assert found["search"]["tfd3_seconds"] == 1110
    assert found["timetabled-order"]["search_saves_seconds"] == 1890 - 1110


def test_the_real_dispatchers_locks_do_not_bind_the_simulated_one():
    late = event("07:55", "delay", train="1", station="A", seconds=1200)
    lock = event("07:56", "lock", "kept", section="A-B", train="1", before="2")
    answer = event("07:58", "reject", action="meet:2@2026-03-02,1@2026-03-02:A-B")

    _, scenario = scenario_of([late, lock, event("07:57", "lift", event="kept"), answer])

    assert scenario.disturbances == (late,)


def test_a_stranded_train_counts_and_a_cancelled_one_does_not():
    events = [event("07:50", "closure", section="A-B"), event("07:51", "cancel", train="2")]

    found = figures(events, "search")["search"]

    assert (found["trains"], found["unfinished"]) == (1, 1)
    assert found["max_delay_seconds"] >= 6 * 3600


def test_a_train_that_never_set_out_is_cancelled_before_the_simulated_one_does():
    events = [event("08:10", "cancel", train="1", to="B"), *reports("08:40 arrival 1 C")]

    cancel, *_ = scenario_of(events)[1].disturbances

    assert (cancel.type, cancel.time) == ("cancel", at("07:58:59"))


def test_a_window_takes_up_a_train_at_its_next_station():
    trains = window_of(MEET, at("08:05"), at("09:00")).timetable.trains

    assert [[call.station for call in train.calls] for train in trains] == [["B", "C"], ["B", "A"]]


def test_a_recording_of_weeks_is_not_simulated():
    first = reports(KEPT_MEET)[0]

    with pytest.raises(InputError, match="span 20 days"):
        scenario_of([first, event("2026-03-22T09:00:00+01:00", "tick")])
