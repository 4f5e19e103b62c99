"""`dispatcher compile`: machine code ahead of its first use."""

import sys

import typer


def register(app: typer.Typer) -> None:
    app.command("compile")(compile_everything)


def compile_everything() -> None:
    """Compile the engine and the cores into DISPATCHER_CACHE, so that no start has to."""
    from dispatcher.cli.compiling import compile_engine
    from models.cores.job_shop.tabu import compile_tabu
    from models.cores.registry import core_names, load_core

    compile_engine()
    # The job shop compiles only for the method that a problem turns out to need.
    compile_tabu()
    for name in core_names():
        load_core(name).prepare()
    print("The engine and the cores are compiled.", file=sys.stderr)
