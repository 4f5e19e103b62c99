from benchmarks.crashes import survive
from infrastructure.area import read_area
from tests.broker_fixtures import needs_mosquitto
from tests.services import MEET


@needs_mosquitto
def test_kills_and_a_broker_restart_lose_and_double_nothing():
    tally = survive(read_area(MEET), count=1000, kills=3, restarts=1)
    assert tally.accepted > 500
    assert (tally.lost, tally.doubled, tally.loss_alarms) == (0, 0, 0)
    assert tally.is_same_state
    assert tally.revisions_rise
