"""What a broker answers, and how a connection fails, in words for an operator."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.reasoncodes import ReasonCode

NO_SUBSCRIBERS = 0x10
FIRST_FAILURE = 0x80
UNSUPPORTED_VERSION = 0x84
PACKET_TOO_LARGE = 0x95
QUOTA_EXCEEDED = 0x97
RETAIN_NOT_SUPPORTED = 0x9A
QOS_NOT_SUPPORTED = 0x9B

_LONGEST_DETAIL = 200
_TOPICS_NAMED = 3
_CAUSES_NAMED = 3


class Reason(NamedTuple):
    """A reason code of MQTT 5, with any words that the broker or we add to it."""

    code: int = 0
    detail: str = ""

    @property
    def is_refusal(self) -> bool:
        return self.code >= FIRST_FAILURE

    @property
    def is_too_large(self) -> bool:
        return self.code == PACKET_TOO_LARGE

    def __str__(self) -> str:
        detail = f": {self.detail[:_LONGEST_DETAIL]}" if self.detail else ""
        return f"{_name(self.code)} (code {self.code}{detail})"


class RefusedError(aiomqtt.MqttError):
    """The broker has said no to a connection or a subscription."""

    def __init__(self, what: str, reason: Reason) -> None:
        super().__init__(f"the broker refuses {what}: {reason}")
        self.reason = reason


class HangUpError(aiomqtt.MqttError):
    """The connection was ended from the other side."""


class SilenceError(aiomqtt.MqttError):
    """The connection is open, but the broker does not answer."""


def describe_refusals(refusals: Mapping[str, Reason]) -> str:
    """Short enough for a status message, however many topics there are."""
    by_reason: defaultdict[Reason, list[str]] = defaultdict(list)
    for topic in sorted(refusals, key=lambda topic: (topic.count("/"), topic)):
        by_reason[refusals[topic]].append(topic)
    sentences = []
    for reason, topics in list(by_reason.items())[:_CAUSES_NAMED]:
        more = " and more topics" if len(topics) > _TOPICS_NAMED else ""
        sentences.append(f"the broker refuses {', '.join(topics[:_TOPICS_NAMED])}{more}: {reason}")
    return "; ".join(sentences)


def _name(code: int) -> str:
    """A failure's name is the same in every packet, and brokers use some in the wrong one."""
    for packet in (PacketTypes.PUBACK, PacketTypes.CONNACK, PacketTypes.DISCONNECT):
        with suppress(KeyError, ValueError):
            return str(ReasonCode(packet, identifier=code))
    return "Unknown reason"
