import json
import multiprocessing
import os
import signal

import pytest

from dispatcher.planning import Settings
from dispatcher.replay.counterfactual import workers
from dispatcher.replay.counterfactual.comparison import Contest
from dispatcher.study.days import Window, random_days
from dispatcher.study.estimates import estimate, results_of
from dispatcher.study.session import run_study
from models.errors import InputError
from tests.dispatcher.replay.days import MEET, MEET_FOLDER, on_meet_line
from tests.dispatcher.state.stories import clock

AREA = on_meet_line(
    *((f"e{hour}", "ABC", f"{hour}:00") for hour in (8, 9)),
    *((f"w{hour}", "CBA", f"{hour}:00") for hour in (8, 9)),
)
WINDOW = Window(5400, clock("07:50"))
STRATEGIES = "search", "timetabled-order"


def study(report, runs=8, seed=0, on_result=lambda: None, **contest):
    days = random_days(AREA, runs, seed, WINDOW, per_hour=3)
    contest = Contest(STRATEGIES, **{"workers": 1, "work_limit": 500} | contest)
    about = {"areas": [AREA.name]}
    return run_study(days, report, Settings(seed=seed), contest, about, lambda *_: on_result)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return study(tmp_path_factory.mktemp("study"))["results"]


def killing_once(pids):
    killed = []

    def kill():
        if not killed:
            killed.append(pids()[0])
            os.kill(killed[0], signal.SIGKILL)

    return kill


def test_the_interval_is_students():
    # The standard error is 1, and the table gives t = 2.776 for four degrees of freedom.
    found = estimate([10 + step * 2**0.5 for step in (-2, -1, 0, 1, 2)])

    assert found == pytest.approx({"mean": 10, "low": 7.224, "high": 12.776}, abs=0.001)
    assert estimate([7]) == {"mean": 7, "low": None, "high": None}


def test_savings_are_paired_by_day():
    others = "total_delay_seconds max_delay_seconds punctuality unfinished planning_failures"
    day = dict.fromkeys([*others.split(), "deadlock_recoveries"], 0)
    costs = {"search": (0, 900), "first-come": (50, 950)}

    found = results_of({k: [day | {"tfd3_seconds": c} for c in v] for k, v in costs.items()})

    saves = found["first-come"]["search_saves"]
    assert saves["tfd3_seconds"] == {"mean": 50, "low": 50, "high": 50}
    assert (saves["share"], saves["better"], saves["worse"]) == (0.1, 2, 0)


def test_the_search_beats_the_timetabled_order(results):
    assert results["timetabled-order"]["search_saves"]["tfd3_seconds"]["mean"] > 0
    assert results["search"]["unfinished"] == results["search"]["planning_failures"] == 0


def test_more_runs_add_days_and_another_seed_shares_none():
    def days(runs, seed):
        return [day.disturbances for day in random_days(AREA, runs, seed, WINDOW, 20)]

    assert days(5, 0)[:3] == days(3, 0)
    assert not set(days(5, 0)) & set(days(5, 1))


def test_the_default_window_is_where_the_trains_are():
    [day] = random_days(MEET, 1, 0, Window(3600), 60)

    assert len(day.area.timetable.trains) == 2
    assert day.disturbances
    with pytest.raises(InputError, match="no train of meet runs in the window from 02:00"):
        random_days(MEET, 1, 0, Window(3600, clock("02:00")), 4)


def test_an_interrupted_study_goes_on(tmp_path, results):
    steps = iter(range(4))

    def interrupt():
        if next(steps, None) is None:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study(tmp_path, on_result=interrupt)
    with (tmp_path / "runs.jsonl").open("a") as file:
        file.write('[]\n{"format":1,"key":"cut of')

    resumed = study(tmp_path)

    assert resumed["results"] == results
    assert resumed["timings"]["trials_resumed"] >= 5
    assert study(tmp_path)["timings"]["trials_run"] == 0
    assert study(tmp_path, runs=1, work_limit=7)["timings"]["trials_resumed"] == 0


def test_local_processes_give_the_same_results_when_one_is_killed(tmp_path, results):
    others = set(multiprocessing.active_children())
    kill = killing_once(lambda: [p.pid for p in set(multiprocessing.active_children()) - others])

    assert study(tmp_path, workers=2, on_result=kill)["results"] == results


def test_a_cluster_gives_the_same_results_when_a_worker_is_killed(tmp_path, results):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        pids = list(client.run(os.getpid).values())
        summary = study(
            tmp_path, cluster=cluster.scheduler_address, on_result=killing_once(lambda: pids)
        )

    assert summary["results"] == results


def test_an_address_that_is_no_schedulers_is_bad_input(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 1)

    with pytest.raises(InputError, match="--cluster nonsense://x: no Dask scheduler"):
        study(tmp_path, cluster="nonsense://x")


def test_the_command_studies_recorded_days(tmp_path, dispatcher):
    options = "--recorded", "--strategies", "search, timetabled-order", "--json"

    done = dispatcher("study", MEET_FOLDER, "--report", tmp_path, *options)

    assert done.returncode == 0, done.stderr
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert json.loads(done.stdout) == summary
    assert [r["tfd3_seconds"]["mean"] for r in summary["results"].values()] == [1110, 1890]
    assert "41.3%" in (tmp_path / "report.html").read_text()
