"""The systems of van den Boom, van den Muijsenberg and De Schutter (2020)."""

from collections.abc import Sequence

from models.cores.max_plus.problem import Arc, Choice, Input, MaxPlusProblem, Option, Recurring


def _arcs(*rows: tuple[str, str, float, int]) -> list[Arc]:
    return [Arc(source=a, target=b, time=time, lag=lag) for a, b, time, lag in rows]


def _choice(name: str, options: dict[str, list[Arc]]) -> Choice:
    return Choice(id=name, options=[Option(id=key, arcs=arcs) for key, arcs in options.items()])


def _events(count: int) -> list[Recurring]:
    return [Recurring(id=f"x{number + 1}") for number in range(count)]


def two_modes() -> MaxPlusProblem:
    """Alternating between the modes is slower than keeping to either."""
    first = _arcs(
        ("x2", "x1", 2, 0),
        ("x1", "x1", 2, 1),
        ("x2", "x2", 3, 1),
        ("u1", "x1", 0, 0),
        ("u2", "x2", 1, 0),
    )
    second = _arcs(
        ("x1", "x2", 2, 0),
        ("x1", "x1", 1, 1),
        ("x1", "x2", 3, 1),
        ("u2", "x1", 1, 0),
        ("u2", "x2", 1, 0),
    )
    return MaxPlusProblem(
        events=_events(2),
        inputs=[Input(id="u1"), Input(id="u2")],
        choices=[_choice("mode", {"1": first, "2": second})],
    )


def production_line(durations: Sequence[float], batches: int) -> MaxPlusProblem:
    """Machines 1 and 2 feed 3 and 4, straight or crossed, and 5 assembles. `y` is the output."""
    d1, d2, d3, d4, d5 = durations
    busy = [(f"x{i}", f"x{i}", duration, 1) for i, duration in enumerate(durations, 1)]
    straight = _arcs(("x1", "x3", d1, 0), ("x2", "x4", d2, 0))
    crossed = _arcs(("x2", "x3", d2, 0), ("x1", "x4", d1, 0))
    feeds = _arcs(("u1", "x1", 0, 0), ("u2", "x2", 0, 0))
    assembly = _arcs(("x3", "x5", d3, 0), ("x4", "x5", d4, 0), ("x5", "y", d5, 0))
    return MaxPlusProblem(
        events=[*_events(5), Recurring(id="y", weight=1)],
        inputs=[Input(id="u1"), Input(id="u2")],
        arcs=[*_arcs(*busy), *feeds, *assembly],
        choices=[_choice("route", {"straight": straight, "crossed": crossed})],
        horizon=batches,
    )


def printer(times: Sequence[float], sheets: Sequence[str]) -> MaxPlusProblem:
    """The paper path for a run of "duplex" and "simplex" sheets.

    Cycle k holds the first pass of sheet k (x1, x2) and the last pass of sheet k − 1 (x3, x4),
    so each half has a choice of its own.
    """
    feed, transfer, loop, invert, stack = times
    entering = {
        "duplex": _arcs(
            ("u", "x1", feed, 0),
            ("x3", "x1", transfer, 1),
            ("x1", "x2", transfer + loop, 0),
            ("x2", "x2", invert, 1),
        ),
        "simplex": _arcs(("x3", "x1", 0, 1), ("x2", "x2", 0, 1)),
    }
    leaving = {"duplex": _arcs(("x2", "x3", invert, 1)), "simplex": _arcs(("u", "x3", feed, 1))}
    return MaxPlusProblem(
        events=_events(4),
        inputs=[Input(id="u")],
        arcs=_arcs(("x1", "x3", transfer, 0), ("x3", "x4", transfer + stack, 0)),
        choices=[_choice("entering", entering), _choice("leaving", leaving)],
        locks={"entering": dict(enumerate(sheets)), "leaving": dict(enumerate(sheets, 1))},
        horizon=len(sheets) + 1 if sheets else 0,
        makespan_weight=1,
    )
