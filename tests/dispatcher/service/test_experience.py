from infrastructure.area import write_area
from tests.brokers import LocalBroker
from tests.dispatcher.replay.days import on_meet_line
from tests.dispatcher.state.stories import iso
from tests.services import LocalService


def test_what_the_forecast_has_learnt_outlasts_a_restart(tmp_path):
    """A-B is booked at 10 minutes, and takes 12. By 20:00 the state has none of those reports."""
    hours = [f"{hour:02}" for hour in range(6, 12)]
    write_area(on_meet_line(*((h, "AB", f"{h}:00") for h in (*hours, "20"))), tmp_path / "area")
    with (
        LocalBroker(tmp_path / "broker") as broker,
        LocalService(tmp_path / "area", broker, tmp_path, "--time-limit", 0.1) as service,
    ):

        def tell(time, type, **fields):
            before = service.status()["events_applied"]
            event = {"id": time, "time": iso(time), "type": type} | fields
            service.http.post("/api/events", json=event).raise_for_status()
            return service.plan(lambda plan: plan["events_applied"] > before)

        for hour in hours:
            tell(f"{hour}:00", "departure", train=hour, station="A")
            tell(f"{hour}:12", "arrival", train=hour, station="B")
        for time in ("13:00", "15:00", "17:00"):
            tell(time, "tick")
        assert service.stop() == 0

        service.start()
        service.wait_until_ready()
        tell("19:00", "tick")
        plan = tell("20:00", "departure", train="20", station="A")

    (expected,) = plan["expected"]
    assert iso("20:11:30") <= expected["arrival"] <= iso("20:12:00")
