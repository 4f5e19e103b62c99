"""Opens a connection in MQTT 5, or in 3.1.1 if the broker has no more."""

import secrets
from dataclasses import dataclass, replace
from typing import Any

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from events.mqtt import reasons
from events.mqtt.address import Broker
from events.mqtt.connection import Connection, Receiver
from events.mqtt.reasons import HangUpError, RefusedError, SilenceError

MAX_PACKET_BYTES = 32 << 20
# MQTT 5 lets a burst wait with us, where in 3.1.1 it would overflow the broker's queue.
_MOST_UNACKNOWLEDGED = 9_000
_FOR_EVER = 0xFFFF_FFFF
_TRIAL_SECONDS = 5.0
_SECOND_TRIAL_SECONDS = 2.0


@dataclass(frozen=True)
class Session:
    """One that the broker keeps while its client is away."""

    client_id: str
    will: aiomqtt.Will | None = None


async def connect(
    broker: Broker, session: Session | None = None, receive: Receiver | None = None
) -> Connection:
    """Only MQTT 5 tells of refusals, so it is tried first at every connection."""

    async def attempt(version_5: bool, patience: float | None = None) -> Connection:
        return await _open(broker, session, receive, version_5, patience)

    if broker.is_embedded:
        return await attempt(False)
    try:
        return await attempt(True, _TRIAL_SECONDS)
    except RefusedError as error:
        if error.reason.code != reasons.UNSUPPORTED_VERSION:
            raise
        return await attempt(False)
    except (HangUpError, SilenceError):
        older = await attempt(False)
    # That is how some brokers turn down MQTT 5, but also how one stalls or restarts. This one is
    # awake now, so a second trial tells the two apart.
    await older.aclose()
    try:
        return await attempt(True, _SECOND_TRIAL_SECONDS)
    except (HangUpError, SilenceError):
        return await attempt(False)


async def _open(
    broker: Broker,
    session: Session | None,
    receive: Receiver | None,
    version_5: bool,
    patience: float | None,
) -> Connection:
    """A broker that cannot keep the last will as it is asked to is offered a lesser one."""
    while True:
        client = broker.client(**_options(session, version_5))
        try:
            return await Connection(client, receive).open(patience)
        except RefusedError as error:
            if session is None or (will := session.will) is None:
                raise
            if error.reason.code == reasons.RETAIN_NOT_SUPPORTED and will.retain:
                session = replace(session, will=replace(will, retain=False))
            elif error.reason.code == reasons.QOS_NOT_SUPPORTED and will.qos:
                session = replace(session, will=replace(will, qos=0))
            else:
                raise


def _options(session: Session | None, version_5: bool) -> dict[str, Any]:
    protocol = aiomqtt.ProtocolVersion.V5 if version_5 else aiomqtt.ProtocolVersion.V311
    if session is None:
        # Every broker must accept an id of 1 to 23 letters and digits. It may refuse an empty one.
        return {"protocol": protocol, "identifier": f"dispatcher{secrets.token_hex(6)}"}
    options = {"protocol": protocol, "identifier": session.client_id, "will": session.will}
    if not version_5:
        return options | {"clean_session": False}
    wishes = Properties(PacketTypes.CONNECT)
    wishes.SessionExpiryInterval = _FOR_EVER
    wishes.ReceiveMaximum = _MOST_UNACKNOWLEDGED
    wishes.MaximumPacketSize = MAX_PACKET_BYTES
    return options | {"clean_start": False, "properties": wishes}
