"""What the interface promises, held against every core that exists."""

import json
import re
import shlex
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from dispatcher.cli.app import main
from dispatcher.cores.drawing import draw
from dispatcher.cores.schemas import core_schemas
from models.cores.data import ShopProblem
from models.cores.events import JobCancelled, JobFinished, Tick
from models.cores.registry import core_names, load_core
from models.cores.shop import ShopCore

ROOT = Path(__file__).parents[3]
BRIEF = 0.05


@pytest.fixture(params=core_names())
def core(request):
    return load_core(request.param)


def small_example(core):
    return core.changed(core.example(), jobs=core.example().jobs[:12])


def after_the_story(core):
    problem = core.example()
    for event in core.sample_events():
        problem = core.apply(problem, event)
    return problem


def assert_keeps_started_work(problem, result):
    if isinstance(problem, ShopProblem):
        planned = {(t.job, t.operation, t.machine, round(t.start, 6)) for t in result.tasks}
        assert {
            (w.job, w.operation, w.machine, round(w.start, 6)) for w in problem.started
        } <= planned


def test_the_default_method_follows_the_sample_events(core):
    problem = core.example()
    first = result = core.solve(problem, time_limit=BRIEF)
    for event in core.sample_events():
        problem = core.apply(problem, event)
        result = core.solve(problem, time_limit=BRIEF, previous=result)
        assert_keeps_started_work(problem, result)
    assert result != first


def test_every_method_plans_around_the_past_even_with_no_time(core):
    problem = after_the_story(core)
    for method in core.methods:
        result = core.solve(problem, method, time_limit=0)
        assert core.check(problem, result) == []
        assert_keeps_started_work(problem, result)


def test_the_checker_refuses_a_wrong_objective(core):
    problem = core.example()
    result = core.solve(problem, time_limit=0)
    assert core.check(problem, result.model_copy(update={"objective": result.objective + 7}))


@pytest.mark.parametrize("ending", [JobCancelled, JobFinished])
@pytest.mark.parametrize("name", [n for n in core_names() if isinstance(load_core(n), ShopCore)])
def test_a_shop_can_run_out_of_work(name, ending):
    core = load_core(name)
    problem = core.apply(small_example(core), Tick(at=1))
    for job in problem.jobs:
        problem = core.apply(problem, ending(job=job.id))
    for method in core.methods:
        result = core.solve(problem, method, time_limit=BRIEF)
        assert len(result.tasks) == len(problem.started)
    assert core.plots(problem, result)


def test_the_messages_fit_their_schemas_and_survive_json(core):
    schemas, problem = core_schemas(core.name), after_the_story(core)
    result = core.solve(problem, time_limit=0)
    fits = {name: Draft202012Validator(schema).validate for name, schema in schemas.items()}
    fits["problem"](problem.model_dump(mode="json"))
    fits["result"](result.model_dump(mode="json"))
    for event in core.sample_events():
        fits["event"](event.model_dump(mode="json"))
        assert core.parse_event(event.model_dump(mode="json")) == event
    assert core.validate(problem.model_dump_json()).model_dump() == problem.model_dump()


def test_the_plots_can_be_drawn(core, tmp_path):
    problem = after_the_story(core)
    plots = core.plots(problem, core.solve(problem, time_limit=0))
    draw(plots, tmp_path / "plot.svg", core.name, problem.time_unit)
    assert "<path" in (tmp_path / "plot.svg").read_text()


def test_the_railway_example_in_the_docs_runs(core, capsys, monkeypatch):
    page = (ROOT / "docs" / "cores" / f"{core.name}.md").read_text()
    command = re.search(rf"dispatcher (core {core.name} examples/cores/[\w.-]+)", page)
    monkeypatch.chdir(ROOT)
    with pytest.raises(SystemExit) as stop:
        main([*shlex.split(command[1]), "--json", "--time-limit", str(BRIEF)])
    assert stop.value.code == 0
    assert isinstance(json.loads(capsys.readouterr().out)["objective"], float)
