"""`dispatcher users`: keep the file that `serve --users-file` reads."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

File = Annotated[Path, typer.Argument(metavar="FILE", help="The --users-file of `serve`.")]
Name = Annotated[str, typer.Argument(metavar="NAME", help="As the journal and the page show it.")]


class Role(StrEnum):
    VIEWER = "viewer"
    CONTROLLER = "controller"


def register(app: typer.Typer) -> None:
    users = typer.Typer(help="Add, list and remove a service's named users.", no_args_is_help=True)
    users.command()(add)
    users.command("list")(list_users)
    users.command()(remove)
    app.add_typer(users, name="users")


def add(
    file: File,
    name: Name,
    role: Annotated[Role, typer.Option(help="Only a controller may send events.")],
    replace: Annotated[
        bool, typer.Option("--replace", help="Give an existing user this role and a new token.")
    ] = False,
) -> None:
    """Add a user, and print their token. The file keeps only its hash."""
    from dispatcher.web.users import add_user

    print(add_user(file, name, "viewer" if role is Role.VIEWER else "controller", replace))
    print(f"{name} is a {role}. Hand over this token now: it is not shown again.", file=sys.stderr)


def list_users(file: File) -> None:
    """Print each user's role and name."""
    from dispatcher.web.users import read_users

    for user in read_users(file).values():
        print(f"{user.role:<12}{user.name}")


def remove(file: File, name: Name) -> None:
    """Remove a user. A running service refuses their token from then on."""
    from dispatcher.web.users import remove_user

    remove_user(file, name)
    print(f"{name} is removed", file=sys.stderr)
