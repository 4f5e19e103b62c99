import pytest

from tests.events.feeds.gtfs.realtime.railway import LINE, Railway


@pytest.fixture(scope="session")
def line(tmp_path_factory):
    return Railway(LINE, tmp_path_factory.mktemp("line"))


@pytest.fixture(scope="session")
def corridor(tmp_path_factory):
    """B to C of the line."""
    return Railway(LINE, tmp_path_factory.mktemp("corridor"), corridor=("B", "C"))
