"""`dispatcher play`: watch a finished replay on the live page."""

from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli import options
from models.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(play)


def play(
    report: Annotated[
        Path,
        typer.Argument(metavar="REPORT", envvar="DISPATCHER_REPORT", help="A replay's folder."),
    ] = Path("report"),
    http: options.HttpAddress = None,
    token_file: options.TokenFile = None,
    users_file: options.UsersFile = None,
) -> None:
    """Play a replay's plans on the live page, with pause, speed and seek."""
    from pydantic import ValidationError

    from dispatcher.web import player
    from infrastructure.area import Network
    from models.files import read_json

    address, path = options.http_from(http, token_file, users_file), report / "network.json"
    if not path.exists():
        raise InputError(f"{report}: holds no replay; make one with `dispatcher replay --report`")
    try:
        network = Network.model_validate(read_json(path))
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"])) or "the network"
        raise InputError(f"{path}: {place}: {fault['msg']}; replay again") from None
    player.play(
        network, report / "plans.jsonl", address, lambda url: print(f"Playing at {url}", flush=True)
    )
