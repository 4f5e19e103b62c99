"""A journal that release 0.1.0 wrote, with problems that would be refused as new input.

Its snapshot has a job shop with a downtime of "Lathe" and the blocking machine "lahte". The events
after that make "crane" blocking too, and give `entropy` the case `root-typo` and `max-plus` the
case `missing-period`.
"""

import gzip
from pathlib import Path

from tests.brokers import wait_until
from tests.releases.record import post
from tests.services import MEET, LocalService

STORE = Path(__file__).with_name("misspelt-0.1.0.sqlite.gz")


def test_it_opens_whole_takes_further_events_and_notes_the_names(broker, tmp_path):
    (tmp_path / "state").mkdir()
    (tmp_path / "state" / "journal.sqlite").write_bytes(gzip.decompress(STORE.read_bytes()))

    with LocalService(MEET, broker, tmp_path) as service:

        def plan(core, events):
            def fitting():
                answer = service.http.get(f"/api/cores/{core}")
                return answer.is_success and answer.json()["events_applied"] == events and answer

            return wait_until(fitting, f"the plan of {core}").json()

        job = {"id": "B", "operations": [{"lathe": 10}]}
        post(service, {"id": "b", "type": "job_added", "job": job}, "/api/cores/job-shop/events")
        for core in ("entropy", "max-plus"):
            post(service, {"id": "t", "type": "tick"}, f"/api/cores/{core}/events")

        shop = plan("job-shop", 3)
        assert (shop["objective"], shop["problem"]["blocking"]) == (
            45 + 30 + 10,
            ["lahte", "crane"],
        )
        assert 'no machine "lahte". Did you mean "lathe"?' in shop["notes"][0]
        assert 'Did you mean "Hässleholm"?' in plan("entropy", 2)["notes"][0]
        assert plan("max-plus", 2)["objective"] == 51
