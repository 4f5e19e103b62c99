"""Every name that refers to something is matched in any letter case, or refused with a hint."""

import copy
import json
import re
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest

from models.cores.events import JobAdded, JobCancelled, MachineDown, ProblemChanged
from models.cores.registry import core_names, load_core
from models.cores.shop import ShopCore
from models.errors import InputError

EXAMPLES = Path(__file__).parents[3] / "examples" / "cores"
SHOPS = [name for name in core_names() if isinstance(load_core(name), ShopCore)]
JOB_SHOP = load_core("job-shop")
WASH = {"id": "A", "operations": [{"wash": 20}]}


def example(name):
    return json.loads((EXAMPLES / f"{name}.json").read_text())


def references_in(name):
    """The example with one of its referring names in turn, found without the core's own list."""
    fields = {
        *("after", "after_any", "blocking", "product", "storage", "root", "cause", "source"),
        *("target", "start", "end", "machine"),
    }
    keyed = {
        "after",
        "uses",
        "machines",
        "duration",
        "durations",
        "transport",
        "when",
        "not_before",
    }

    def walk(value, path):
        field = next((part for part in reversed(path) if isinstance(part, str)), "")
        if isinstance(value, str) and field in fields and path != ("machine",):
            yield path, value, False
        elif isinstance(value, dict | list):
            for key in value if isinstance(value, dict) else range(len(value)):
                is_record = isinstance(path[-1:] and path[-1], int) and field != "durations"
                if (
                    isinstance(key, str)
                    and (field in keyed or "transport" in path)
                    and not is_record
                ):
                    yield path, key, True
                yield from walk(value[key], (*path, key))

    return list(walk(example(name), ()))


def respelt(name, path, old, is_key, new):
    data = example(name)
    if is_key:
        table = reduce(getitem, path, data)
        items = [(new if key == old else key, value) for key, value in table.items()]
        table.clear()
        table.update(items)
    else:
        reduce(getitem, path[:-1], data)[path[-1]] = new
    return data


@pytest.mark.parametrize(
    "name", sorted({*core_names()} - {"energy", "interval", "lateness", "just-in-time"})
)
def test_each_reference_in_an_example(name):
    core, found = load_core(name), references_in(name)
    right = core.validate(example(name)).model_dump()
    assert found
    for path, old, is_key in found:
        assert core.validate(respelt(name, path, old, is_key, old.swapcase())).model_dump() == right
        wrong = respelt(name, path, old, is_key, f"{old}x")
        if path[-1] == "cause":
            wrong.pop("window")
        with pytest.raises(
            InputError, match=f'"{re.escape(old)}x". Did you mean "{re.escape(old)}"'
        ):
            core.validate(wrong)


@pytest.mark.parametrize("name", SHOPS)
def test_a_downtime_and_an_event_name_a_machine_in_any_case(name):
    core = load_core(name)
    problem = core.validate(example(name))
    machine = core.machines(problem)[0]

    def down(spelling):
        return example(name) | {"downtimes": [{"machine": spelling, "start": 0, "end": 5}]}

    assert core.validate(down(machine.upper())).downtimes[0].machine == machine
    assert (
        core.apply(problem, MachineDown(machine=machine.upper())).downtimes[-1].machine == machine
    )
    with pytest.raises(InputError, match=f'downtimes.0..machine: .* Did you mean "{machine}"'):
        core.validate(down(f"{machine}x"))


def test_started_work_and_its_events_are_matched_too():
    core = load_core("continuous-time")
    data = {"route": {"Fuel": {"duration": 5, "resources": ["Pump"]}}, "jobs": [{"id": "Y1"}]}
    names = {"job": "y1", "operation": "FUEL", "machine": "pump"}
    listed = core.validate(data | {"started": [names | {"start": 0, "end": 5}]})
    reported = core.apply(core.validate(data), core.parse_event({"type": "job_started"} | names))
    assert listed.started == reported.started
    assert (listed.started[0].job, listed.started[0].operation) == ("Y1", "Fuel")


def test_two_spellings_of_a_machine_are_one_machine_unless_both_are_listed():
    jobs = [WASH, {"id": "B", "operations": [{"Wash": 20}]}]
    assert JOB_SHOP.solve(JOB_SHOP.validate({"jobs": jobs})).objective == 40
    both = JOB_SHOP.validate({"jobs": jobs, "machines": ["wash", "Wash"]})
    assert JOB_SHOP.solve(both).objective == 20


def test_a_lookalike_machine_is_noted_and_refused_once_the_machines_are_listed():
    jobs = [WASH, {"id": "B", "operations": [{"wahs": 20}, {"road 1": 1}, {"road 2": 1}]}]
    [note] = JOB_SHOP.solve(JOB_SHOP.validate({"jobs": jobs})).notes
    assert note.startswith('"wahs" and "wash" are taken as different machines')
    with pytest.raises(InputError, match='Did you mean "wash"'):
        JOB_SHOP.validate({"jobs": jobs, "machines": ["wash", "road 1", "road 2"]})


def test_a_live_shop_may_name_machines_that_no_job_uses_just_now():
    problem = JOB_SHOP.validate({"jobs": [], "blocking": ["Wash", "lathe"]})
    problem = JOB_SHOP.apply(problem, JobAdded(job=WASH))
    assert problem.blocking == ["wash", "lathe"]
    problem = JOB_SHOP.apply(problem, ProblemChanged(changes={"minimise": "tardiness"}))
    with pytest.raises(InputError, match='no machine "wahs"'):
        JOB_SHOP.apply(problem, ProblemChanged(changes={"blocking": ["wahs", "lathe"]}))
    assert JOB_SHOP.apply(problem, JobCancelled(job="a")).jobs == []


def test_a_table_of_setups_may_have_spare_families_but_no_misspelt_one():
    core = load_core("optimal-control")
    operations = [{"id": name, "volume": 1, "machines": {"m": 1}} for name in ("clean", "paint")]

    def with_setups(setups):
        machines, jobs = [{"id": "m", "setups": setups}], [{"id": "A", "operations": operations}]
        return core.validate({"horizon": 9, "machines": machines, "jobs": jobs})

    assert core.solve(with_setups({"Clean": {"PAINT": 3, "weld": 1}})).jobs[0].completion == 5
    with pytest.raises(InputError, match=r'no family "pain". Did you mean "paint"'):
        with_setups({"clean": {"pain": 3}})


def test_a_map_of_nodes_may_have_quiet_ones_but_no_misspelt_one():
    core = load_core("entropy")
    log = [{"id": node, "node": node, "driver": "crew"} for node in ("Lund", "Eslöv")]
    problem = core.validate(
        {"incidents": log, "root": "LUND", "upstream": {"lund": ["eslöv", "Höör"]}}
    )
    assert core.solve(problem).watch == ["Eslöv", "Lund"]
    with pytest.raises(InputError, match='Did you mean "Eslöv"'):
        core.validate({"incidents": log, "upstream": {"Lund": ["Eslov"]}})


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"jobs": [{"id": "A"}]}, "jobs[0].operations is missing"),
        ({"job": []}, 'there is no field "job". Did you mean "jobs"?'),
        (
            {"jobs": [WASH | {"Due": 5}]},
            'jobs[0].Due: there is no field "Due". Did you mean "due"?',
        ),
        ({"jobs": [WASH | {"due": 2.5}]}, "jobs[0].due is 2.5, but must be a whole number"),
        ({"jobs": [WASH | {"weight": -1}]}, "weight is -1, but must be at least 0"),
        ({"jobs": [], "minimise": "cost"}, 'must be "makespan" or "tardiness"'),
        ({"jobs": [], "blocking": "wash"}, 'is "wash", but must be true or false, or a list'),
        ({"jobs": [], "blocking": [None]}, "problem: blocking[0] is null, but must be text"),
        ({"jobs": [], "origin": "22:00"}, "must be a date and time with its offset"),
    ],
)
def test_a_fault_is_told_in_plain_words(fields, message):
    with pytest.raises(InputError, match=re.escape(message)):
        JOB_SHOP.validate(fields)


def places_in(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(min(len(value), 1)):
            yield from places_in(value[key], (*path, key))


@pytest.mark.parametrize("name", core_names())
def test_no_wrong_value_draws_the_validators_jargon(name):
    core, right, refused = load_core(name), example(name), 0
    jargon = r"Input should|Field required|Extra inputs|constrained|function-|\[key\]|list\[|dict\["
    for path in list(places_in(right))[1:]:
        for value in (None, "", "x", -1, 1e300, 0.5, [], [[]], {}, {"": []}):
            data = copy.deepcopy(right)
            reduce(getitem, path[:-1], data)[path[-1]] = value
            try:
                core.validate(data)
            except InputError as error:
                refused += 1
                assert not re.search(f"{jargon}|something else|valid|instance", str(error))
    assert refused > 20
