import pytest

from events.mqtt import handshake, link, outbox


@pytest.fixture(autouse=True)
def quick_rounds(monkeypatch):
    monkeypatch.setattr(link, "_ROUND_SECONDS", 0.05)
    monkeypatch.setattr(outbox, "_RETRY_SECONDS", 0.1)


@pytest.fixture
def short_trials(monkeypatch):
    monkeypatch.setattr(handshake, "_TRIAL_SECONDS", 0.2)
