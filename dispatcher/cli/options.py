"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from events.mqtt.address import Broker

_BROKER = "Broker"

AreaArgument = Annotated[
    str,
    typer.Argument(
        metavar="AREA", envvar="DISPATCHER_AREA", help="An area's folder, or a built-in area."
    ),
]
BrokerUsername = Annotated[str | None, typer.Option(help="Log in as.", rich_help_panel=_BROKER)]
BrokerPasswordFile = Annotated[
    Path | None,
    typer.Option(
        help="Holds the password. Or set DISPATCHER_BROKER_PASSWORD.", rich_help_panel=_BROKER
    ),
]
BrokerCa = Annotated[
    Path | None,
    typer.Option(help="Trust this CA (PEM) in place of the system's.", rich_help_panel=_BROKER),
]
BrokerCert = Annotated[
    Path | None, typer.Option(help="Client certificate (PEM).", rich_help_panel=_BROKER)
]
BrokerKey = Annotated[
    Path | None, typer.Option(help="The client certificate's key.", rich_help_panel=_BROKER)
]
Strategy = Annotated[
    str, typer.Option(help="How to decide: the search, a dispatching rule or a baseline.")
]


class LogLevel(StrEnum):
    DEBUG = "debug"
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


class LogFormat(StrEnum):
    AUTO = "auto"
    TEXT = "text"
    JSON = "json"


def broker_from(
    url: str,
    username: str | None,
    password_file: Path | None,
    ca: Path | None,
    cert: Path | None,
    key: Path | None,
) -> "Broker":
    from events.mqtt.address import Broker
    from events.secrets import read_secret

    password = read_secret("DISPATCHER_BROKER_PASSWORD", password_file)
    return Broker.from_url(
        url, username=username, password=password, ca_file=ca, cert_file=cert, key_file=key
    )
