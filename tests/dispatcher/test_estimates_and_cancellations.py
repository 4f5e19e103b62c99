"""What a feed that only predicts can say, and what a plan tells those who inform passengers."""

import pytest

from dispatcher import plan_area
from models.errors import InputError
from tests.conftest import ROOT


def at(clock):
    return f"2026-03-02T{clock}:00+01:00"


def plan_after(*events):
    """Train 1 is due to leave A at 08:00, stop at B from 08:10 to 08:12, and reach C at 08:22."""
    alone = ("07:00", "cancel", {"train": "2"})
    numbered = [
        {"id": f"e{number}", "time": at(clock), "type": kind, "train": "1"} | fields
        for number, (clock, kind, fields) in enumerate((alone, *events))
    ]
    return plan_area(ROOT / "examples/meet", numbered, work_limit=1)


LEFT_B = ("08:25", "forecast", {"station": "B", "departure": at("08:22"), "passed": "departure"})


def test_an_estimate_that_has_passed_places_the_train_and_is_marked():
    [train] = plan_after(LEFT_B)["trains"]

    assert (train["delay"], train["estimated"]) == (600, True)


def test_a_later_forecast_takes_the_estimate_back():
    still_at_a = "08:26", "forecast", {"station": "A", "departure": at("08:30")}
    [train] = plan_after(LEFT_B, still_at_a)["trains"]

    assert (train["movements"][0]["leave"], train["reported"]) == (at("08:30"), None)


@pytest.mark.parametrize("order", [1, -1])
def test_an_observation_outranks_an_estimate(order):
    [train] = plan_after(*[LEFT_B, ("08:24", "departure", {"station": "A"})][::order])["trains"]

    assert (train["reported"], train.get("estimated")) == (at("08:24"), None)


def test_what_has_passed_needs_its_time():
    with pytest.raises(InputError, match='"passed" needs the time of the "arrival"'):
        plan_after(("08:00", "forecast", {"station": "B", "passed": "arrival"}))


@pytest.mark.parametrize(
    ("fields", "lost"), [({"from": "B"}, "C"), ({"to": "B"}, "A"), ({"stops": ["B"]}, "B")]
)
def test_the_plan_lists_what_is_cancelled(fields, lost):
    listed = {c["train"]: c for c in plan_after(("07:50", "cancel", fields))["cancelled"]}

    assert (listed["2"]["whole"], listed["1"]["whole"]) == (True, False)
    assert [stop["station"] for stop in listed["1"]["stops"]] == [lost]


@pytest.mark.parametrize(("now", "listed"), [("08:21", [at("08:17")]), ("08:23", [])])
def test_a_train_that_ends_early_is_listed_until_it_is_due(now, listed):
    plan = plan_after(("08:17", "arrival", {"station": "C"}), (now, "tick", {}))

    assert [end["arrival"] for end in plan["ended_early"]] == listed
