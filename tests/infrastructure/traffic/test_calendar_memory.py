import datetime as dt

from infrastructure.area import read_area
from infrastructure.traffic import Calendar, RunKey
from tests.services import MEET


def test_a_past_day_gives_up_its_steps_and_can_build_them_again():
    calendar = Calendar(read_area(MEET))
    monday, tuesday, wednesday = (RunKey("1", dt.date(2026, 3, day)) for day in (2, 3, 4))
    runs = [calendar.run(monday), calendar.run(tuesday)]
    steps = [run.steps for run in runs]
    calendar.run(wednesday)
    assert calendar.run(monday) is runs[0]
    assert runs[0].steps is not steps[0]
    assert runs[0].steps == steps[0]
    assert runs[1].steps is steps[1]
