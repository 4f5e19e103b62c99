import json

import jsonschema
import pytest
from pydantic import TypeAdapter

from infrastructure.plan import Plan, parse_plan, plan_json, read_plan
from infrastructure.plan.times import iso
from models.errors import InputError
from tests.conftest import ROOT
from tests.dispatcher.planning.desk import Desk, railway
from tests.dispatcher.state.stories import at

EXAMPLE = ROOT / "examples" / "meet" / "plan.json"


def test_a_plan_reads_back_as_written_and_fits_its_schema():
    desk = Desk(railway(line={"blocks": 2}))
    desk.tell("07:55", "delay", train="1", station="A", seconds=1200)
    plan = desk.tell("07:56", "closure", section="B-C")

    assert plan.held and plan.recent_changes and plan.restrictions
    assert parse_plan(plan_json(plan)) == plan
    jsonschema.validate(json.loads(plan_json(plan)), TypeAdapter(Plan).json_schema())


def test_times_have_the_offset_of_their_moment():
    change = at("2026-03-29T02:00+01:00")

    assert iso(change - 1, "Europe/Stockholm") == "2026-03-29T01:59:59+01:00"
    assert iso(change, "Europe/Stockholm") == "2026-03-29T03:00:00+02:00"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_example_is_read_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "plan.json").write_text(EXAMPLE.read_text(), encoding)

    assert read_plan(tmp_path / "plan.json").departure("1", "A") == at("08:22:30")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("07:59:00+01:00", "07:59:00", r"trains\[0\].movements\[0\].enter: .* needs an offset"),
        ('"format": 1', '"format": 2', "format: Input should be 1"),
        ('"trains"', "trains", "line 8"),
    ],
)
def test_a_faulty_plan_is_refused_with_the_place(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_plan(EXAMPLE.read_text().replace(old, new))
