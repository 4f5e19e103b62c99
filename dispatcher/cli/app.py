"""Assembles the commands, and turns the project's errors into messages and exit codes."""

import gc
import importlib
import pkgutil
import sys
from typing import Annotated, Any

import typer

from dispatcher.cli import commands
from models.errors import InputError, NoScheduleError

BAD_INPUT = 2
NO_PLAN = 3
OBJECTS_PER_COLLECTION = 200_000


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    # A large area is millions of objects and hardly a cycle. By default Python would spend a third
    # of the time on looking for some.
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    command = typer.main.get_command(build_app(arguments[0] if arguments else ""))
    _name_variables(command)
    try:
        command(arguments, prog_name="dispatcher")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except NoScheduleError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(NO_PLAN)


def build_app(wanted: str = "") -> typer.Typer:
    """Load only the wanted command where there is one, as the others' imports take seconds."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_root)
    modules = {
        m.name.rstrip("_").replace("_", "-"): m.name
        for m in pkgutil.iter_modules(commands.__path__)
    }
    for name in [modules[wanted]] if wanted in modules else modules.values():
        importlib.import_module(f"{commands.__name__}.{name}").register(app)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("rail-dispatcher"))
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Real-time railway dispatching: events in, conflict-free revised timetables out."""


def _name_variables(group: Any) -> None:
    """Give each option its variable: `--time-limit` is also `DISPATCHER_TIME_LIMIT`."""
    for command in getattr(group, "commands", {}).values():
        _name_variables(command)
        for option in command.params:
            if option.param_type_name == "option" and option.envvar is None:
                flag = max(option.opts, key=len).lstrip("-")
                option.envvar = f"DISPATCHER_{flag.replace('-', '_').upper()}"
                option.show_envvar = True
