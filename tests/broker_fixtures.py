import pytest

from tests.brokers import MOSQUITTO, LocalBroker

needs_mosquitto = pytest.mark.skipif(not MOSQUITTO, reason="needs Mosquitto")


@pytest.fixture
def broker(tmp_path):
    with LocalBroker(tmp_path / "broker") as started:
        yield started
