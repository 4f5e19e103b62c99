"""`dispatcher graph`: the hybrid graph of a solution or plan, as GraphML."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from dispatcher.cli.commands.verify import Events, Problem, Solution
from models.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(graph)


def graph(
    problem: Problem,
    solution: Solution,
    decided: Annotated[
        float,
        typer.Option(
            help="Take the orders of the next this many seconds as decided; inf for all of them."
        ),
    ] = 0,
    events: Events = None,
    output: Annotated[Path | None, typer.Option(help="Default: standard output.")] = None,
) -> None:
    """Export the hybrid graph, with its decided arcs and undecided edges, as GraphML."""
    import io
    from collections import Counter

    import networkx as nx

    from dispatcher.verification.reading import read_subject
    from dispatcher.verification.subject import InfeasibleError
    from models.engine.displib import write
    from models.hybrid_graph import hybrid_graph

    try:
        subject = read_subject(problem, solution, events)
    except InfeasibleError as error:
        raise InputError(f"{solution} is infeasible: {error}") from None
    hybrid = hybrid_graph(
        subject.problem, subject.schedule, subject.now + decided, subject.describe
    )
    document = io.BytesIO()
    nx.write_graphml_xml(hybrid, document, named_key_ids=True)
    if output is None:
        sys.stdout.buffer.write(document.getvalue())
    else:
        write(output, document.getvalue())
    kinds = Counter(nx.get_edge_attributes(hybrid, "kind").values())
    counts = f"decided arcs: {kinds['decided']}, undecided edges: {kinds['undecided']}"
    print(f"nodes: {len(hybrid)}, {counts}", file=sys.stderr)
