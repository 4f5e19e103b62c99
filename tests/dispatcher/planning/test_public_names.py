"""Sentences use the names that people use, and fields keep the ids."""

from dataclasses import replace

from dispatcher.web.routes.trains import find_trains
from infrastructure.area import Line, Network, Station
from infrastructure.plan import parse_plan, plan_json
from tests.dispatcher.planning.desk import Desk, railway, reasons
from tests.dispatcher.state.stories import at, iso


def named():
    area = railway(fields={"1": {"public_name": "801"}, "2": {"public_name": "8012"}})
    stations = [s.model_copy(update={"name": f"{s.id}by"}) for s in area.network.stations]
    return replace(area, network=area.network.revised(stations=stations))


def test_a_closure_and_the_waits_for_it_name_stations_and_public_numbers():
    plan = Desk(named()).tell("07:55", "closure", section="A-B", until=iso("08:30"))

    assert [(r.text, r.section) for r in plan.restrictions] == [("Aby–Bby is closed", "A-B")]
    assert reasons(plan, "1") == ["801 waits 30 min at Aby for the closure of Aby–Bby until 08:30"]
    assert parse_plan(plan_json(plan)).train("1").public_name == "801"


def test_parallel_lines_are_told_apart():
    stations = [Station(id=id, name=f"{id}by", tracks=["1"]) for id in "AB"]
    lines = [Line(id=id, start="A", end="B", tracks=["1"]) for id in ("fast", "slow")]

    assert Network(stations=stations, lines=lines).label("slow") == "Aby–Bby (slow)"


def test_the_timetable_is_searched_for_each_trains_next_run():
    def found(text, time):
        return [(t["train"], t["calls"][0]["departure"]) for t in find_trains(named(), text, time)]

    assert [train for train, _ in found("801", at("03:00"))] == ["1", "2"]
    assert found("8012", at("03:00")) == [("2", "2026-03-02T08:00:00+01:00")]
    assert found("8012", at("09:00")) == [("2", "2026-03-03T08:00:00+01:00")]
    assert found("9", at("03:00")) == []
