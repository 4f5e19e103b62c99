import io
import re

from rich.console import Console

from dispatcher.demo.screen import Screen
from dispatcher.demo.story import Incident, Story
from infrastructure.area import read_area
from infrastructure.plan import read_plan
from tests.services import MEET


def test_the_demo_shows_a_disturbance_and_its_answer_and_ends(dispatcher):
    ran = dispatcher("demo", "--disturbances", 1, "--speed", 300, "--http", "127.0.0.1:0")
    assert ran.returncode == 0, ran.stderr
    assert re.search(r"07:0\d train \S+ is held \d+ min at .*\n +answered in \d+ ms", ran.stdout)
    assert "Traceback" not in ran.stderr


def test_the_screen_draws_each_train_where_the_plan_has_it():
    area, plan = read_area(MEET), read_plan(MEET / "plan.json")
    story = Story(area, "search", 30, now=plan.arrival("2", "B") - 300, plan=plan)
    story.incidents.append(Incident(plan.now, "[bold]1[/] is late", seconds=0.05, objective=1110))
    console = Console(file=io.StringIO(), width=85, height=24)
    console.print(Screen(story))
    lines = [line[2:-2] for line in console.file.getvalue().splitlines()]
    # The track has 81 columns. Train 1 stands at A, and train 2 is halfway from C to B.
    assert (lines[2].index("▶"), lines[3].index("●", 1), lines[4].index("◁")) == (0, 40, 60)
    assert "07:55 [bold]1[/] is late" in console.file.getvalue()
    assert "answered in 50 ms; TFD+3 18.5 min" in console.file.getvalue()
