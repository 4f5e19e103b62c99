import json
import runpy
import tomllib

from dispatcher.loop import Loop
from events.feeds.trafikverket.importer import import_file
from infrastructure.area import read_network, write_area
from infrastructure.plan import plan_json

RECORDING = "data/sweden/karlskrona-malmo-arrivals-2025-10-06.jsonl.gz"


def test_plans_of_a_real_morning_pass_the_independent_checker(shared, tmp_path):
    imported = import_file(shared / RECORDING, read_network("karlskrona-malmo"))
    write_area(imported.area, tmp_path)
    network = tomllib.loads((tmp_path / "network.toml").read_text(encoding="utf-8"))
    faults = runpy.run_path(str(shared / "tools" / "check_plan.py"))["faults"]
    loop = Loop(imported.area)
    for number, event in enumerate(imported.events[:600]):
        loop.apply(event)
        if number % 40 == 0:
            plan = loop.plan(work_limit=500)
            assert faults(network, json.loads(plan_json(plan))) == []
            assert not plan.deadlocked
    assert len(plan.trains) > 50
