"""Options that several commands share."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from dispatcher.service.settings import Http
    from events.mqtt.address import Broker

_BROKER = "Broker"

AreaArgument = Annotated[
    str,
    typer.Argument(
        metavar="AREA", envvar="DISPATCHER_AREA", help="An area's folder, or a built-in area."
    ),
]
HttpAddress = Annotated[
    str | None, typer.Option(help="HOST:PORT. Default: 127.0.0.1:8080, or any free port.")
]
TokenFile = Annotated[
    Path | None, typer.Option(help="Holds the HTTP token. Or set DISPATCHER_TOKEN.")
]
UsersFile = Annotated[
    Path | None, typer.Option(help="Named viewers and controllers. See `dispatcher users`.")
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


def http_from(
    address: str | None, token_file: Path | None, users_file: Path | None, *allowed_hosts: str
) -> "Http":
    from dispatcher.service.settings import Http
    from dispatcher.web.address import parse_address
    from dispatcher.web.users import read_users
    from events.secrets import read_secret

    if users_file:
        read_users(users_file)  # A fault in it is told before anything starts.
    host, port = parse_address(address) if address else (Http.host, None)
    return Http(host, port, read_secret("DISPATCHER_TOKEN", token_file), allowed_hosts, users_file)


def check_strategy(name: str) -> None:
    """The names come with the engine, whose import the default must not wait for."""
    if name != "search":
        from dispatcher.planning import Settings

        Settings(strategy=name)


@dataclass(frozen=True)
class BrokerLogin:
    broker_username: Annotated[
        str | None, typer.Option(help="Log in as.", rich_help_panel=_BROKER)
    ] = None
    broker_password_file: Annotated[
        Path | None,
        typer.Option(
            help="Holds the password. Or set DISPATCHER_BROKER_PASSWORD.", rich_help_panel=_BROKER
        ),
    ] = None
    broker_ca: Annotated[
        Path | None,
        typer.Option(help="Trust this CA (PEM) in place of the system's.", rich_help_panel=_BROKER),
    ] = None
    broker_cert: Annotated[
        Path | None, typer.Option(help="Client certificate (PEM).", rich_help_panel=_BROKER)
    ] = None
    broker_key: Annotated[
        Path | None, typer.Option(help="The client certificate's key.", rich_help_panel=_BROKER)
    ] = None

    def at(self, url: str) -> "Broker":
        from events.mqtt.address import Broker
        from events.secrets import read_secret

        return Broker.from_url(
            url,
            username=self.broker_username,
            password=read_secret("DISPATCHER_BROKER_PASSWORD", self.broker_password_file),
            ca_file=self.broker_ca,
            cert_file=self.broker_cert,
            key_file=self.broker_key,
        )
