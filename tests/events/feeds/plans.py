"""Plans for an imported area, and their check by a tool that shares no code with the product."""

import subprocess
import sys
from functools import reduce

from dispatcher.loop import Loop
from dispatcher.planning import Settings
from dispatcher.state import State, apply
from infrastructure.plan import plan_json


def after(area, events, state=None):
    """Raises if an event is refused."""
    return reduce(apply, events, state or State.start(area, clock="events"))


def first_plan(state):
    return Loop(state.area, Settings(workers=1), state).repair()


def verdict(shared, area, plan):
    path = area.folder / "plan.json"
    path.write_bytes(plan_json(plan))
    command = [sys.executable, shared / "tools/check_plan.py", area.folder, path]
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()
