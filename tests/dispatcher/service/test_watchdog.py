from tests.broker_fixtures import needs_mosquitto
from tests.brokers import PATIENCE, LocalBroker
from tests.dispatcher.service.offline import delay, event
from tests.services import MEET, LocalService

# A regular expression that backtracks for ever never lets go of the interpreter.
HANGS_ON_A_TICK = """
import re
from dispatcher.cli.app import main
from dispatcher.service import watchdog
from dispatcher.state.transition import EFFECTS

def hang(*_):
    re.fullmatch("(a+)+", "a" * 80 + "b")

watchdog.PATIENCE = 3
EFFECTS["tick"] = hang
main()
"""


@needs_mosquitto
def test_a_message_that_hangs_the_service_is_refused_in_the_end_and_the_next_is_taken(tmp_path):
    with LocalBroker(tmp_path / "broker") as broker:
        service = LocalService(MEET, broker, tmp_path)
        service.command[1:3] = ["-c", HANGS_ON_A_TICK]
        with service:
            watcher = broker.watch("rail/meet/#")
            watcher.send("rail/meet/events", event("poison"))
            watcher.send("rail/meet/events", delay("sound"))
            for _ in range(3):
                assert service.process.wait(PATIENCE) == 1
                service.start()
            assert "stopped three times" in watcher.latest("rail/meet/rejected")["reason"]
            watcher.latest("rail/meet/plan", lambda plan: plan["events_applied"] == 1)
    assert service.log.read_text().count(" in hang\n") == 3
