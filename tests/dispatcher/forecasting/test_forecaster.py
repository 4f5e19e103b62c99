from dispatcher.forecasting.experience import Experience, Waits
from dispatcher.loop import Loop
from dispatcher.pacing import Pace, PacedLoop
from tests.dispatcher.replay.days import MEET, event, on_meet_line, reports
from tests.dispatcher.state.stories import at


def last_plan(area, events):
    *_, last = PacedLoop(Loop(area), Pace()).run(events)
    return last.plan


def expected(plan, train):
    return {each.station: each.arrival for each in plan.expected if each.train == train}


def test_with_no_experience_a_punctual_train_is_expected_on_time():
    plan = last_plan(MEET, reports("08:00 departure 1 A\n08:00 departure 2 C"))

    assert expected(plan, "1") == {"B": at("08:10"), "C": at("08:22")}


def test_a_leg_that_is_always_slow_is_expected_to_be_slow():
    hours = [f"{hour:02}" for hour in range(6, 13)]
    area = on_meet_line(*((hour, "AB", f"{hour}:00") for hour in hours))
    day = "".join(f"{hour}:00 departure {hour} A\n{hour}:12 arrival {hour} B\n" for hour in hours)

    plan = last_plan(area, reports(day)[:-1])

    assert plan.arrival("12", "B") == at("12:10")
    assert at("12:11:30") <= expected(plan, "12")["B"] <= at("12:12")


def test_an_announced_delay_is_believed_in_full():
    delay = event("08:01", "delay", train="1", station="B", seconds=900)

    plan = last_plan(MEET, [*reports("08:00 departure 1 A\n08:00 departure 2 C"), delay])

    assert expected(plan, "1")["C"] == at("08:37")


def test_an_overdue_train_is_not_expected_in_the_past():
    plan = last_plan(MEET, [*reports("08:00 departure 1 A"), event("08:15", "tick")])

    assert min(expected(plan, "1").values()) >= at("08:15")


def test_one_outlier_hardly_moves_an_estimate():
    samples = Experience()
    for value in (*[60] * 9, 6000):
        samples.add([("leg",)], value, 0)

    assert abs(samples.typical([("leg",)], 0, 30) - 60) < 10


def test_long_waits_are_trusted_until_they_fail_to_come_true():
    waits = Waits(Experience())
    assert waits.shares(False) == (1, 1)

    for _ in range(5):
        waits.learn(planned=600, taken=60, disturbed=False, arrival=0)

    assert waits.shares(False) == (1, 0)
    assert waits.shares(True) == (1, 1)
