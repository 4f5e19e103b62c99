from tests.broker_fixtures import broker

__all__ = ["broker"]
