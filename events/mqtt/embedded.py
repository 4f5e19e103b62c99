"""A broker on loopback for demos and trials. It keeps nothing across a restart."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from events.mqtt.address import Broker
from models.errors import InputError

LOOPBACK = "127.0.0.1"
_SHUTDOWN_SECONDS = 3


def free_port(preferred: int = 0) -> int:
    """A loopback port that nothing listens on: `preferred` where possible."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, preferred))
        except OSError:
            probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


@asynccontextmanager
async def embedded_broker(port: int = 0) -> AsyncIterator[Broker]:
    from amqtt.broker import Broker as Server
    from amqtt.errors import BrokerError

    # Both report every client that comes and goes, the one as errors.
    logging.getLogger("amqtt").setLevel(logging.CRITICAL)
    logging.getLogger("transitions").setLevel(logging.ERROR)
    port = port or free_port()
    server = Server(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}},
            # Without it, a client that pings just at the end of its keep-alive time is dropped.
            "timeout_disconnect_delay": 60,
            "plugins": {
                "amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}
            },
        }
    )
    try:
        await server.start()
    except BrokerError as error:
        raise InputError(f"cannot start a broker on {LOOPBACK}:{port}: {error}") from None
    try:
        yield Broker(LOOPBACK, port, is_embedded=True)
    finally:
        with suppress(TimeoutError):
            await asyncio.wait_for(server.shutdown(), _SHUTDOWN_SECONDS)
