from contextlib import ExitStack

import httpx
import pytest

from dispatcher.service.settings import Http
from dispatcher.web.app import build_app
from tests.dispatcher.service.offline import offline_service
from tests.services import MEET


@pytest.fixture
def site(tmp_path):
    """Gives a client of the application in this process, and the service behind it."""
    with ExitStack() as stack:

        def open_site(area=MEET, **http):
            service = stack.enter_context(offline_service(tmp_path, area, http=Http(**http)))
            transport = httpx.ASGITransport(build_app(service))
            return httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1:8080"), service

        yield open_site
