"""Draws any core's plots into one image."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, MultipleLocator

from dispatcher.cores.clock import Clock
from models.cores.plots import Bar, Chart, Gantt, Plot, Series
from models.errors import InputError

WIDTH = 11
"""Inches."""
CHARACTERS_ACROSS = 150
"""How many letters of a bar's label fill the time axis."""
CLOCK_STEPS = (60, 300, 600, 900, 1800, 3600, 7200, 14_400, 21_600)
UNITS = {1: "seconds", 60: "minutes", 3600: "hours", 86_400: "days"}


def draw(
    plots: Sequence[Plot], path: Path, title: str, time_unit: float, clock: Clock | None = None
) -> None:
    """The file's ending picks the format, such as .png, .svg or .pdf."""
    heights = [
        min(1.3 + 0.42 * len(plot.rows), 24) if isinstance(plot, Gantt) else 3.8 for plot in plots
    ]
    figure = Figure(figsize=(WIDTH, sum(heights) + 0.4), layout="constrained")
    figure.suptitle(title, fontweight="bold")
    panels = figure.subplots(len(plots), 1, height_ratios=heights, squeeze=False)[:, 0]
    for plot, axes in zip(plots, panels, strict=True):
        axes.set_title(plot.title, loc="left", parse_math=False)
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_axisbelow(True)
        if isinstance(plot, Gantt) and clock and plot.in_time:
            _gantt(axes, plot, from_zero=False)
            _label_by_clock(axes, clock)
        elif isinstance(plot, Gantt):
            _gantt(axes, plot, from_zero=True)
            axes.set_xlabel(UNITS.get(time_unit, f"units of {time_unit:g} s"))  # type: ignore[call-overload]
        else:
            _chart(axes, plot)
    try:
        figure.savefig(path, dpi=130)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot write the plot: {error}") from None


def _label_by_clock(axes: Axes, clock: Clock) -> None:
    first, last = axes.get_xlim()
    seconds = (last - first) * clock.time_unit
    step = next((step for step in CLOCK_STEPS if seconds <= 12 * step), None)
    if step is not None:
        locator = MultipleLocator(step / clock.time_unit, clock.next_at(0))
        axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(lambda time, _: clock.text(time, with_date=step is None))


def _gantt(axes: Axes, plot: Gantt, from_zero: bool) -> None:
    rows = {row: i for i, row in enumerate(plot.rows)}
    work = [bar for bar in plot.bars if bar.style != "down"]
    first = min((bar.start for bar in plot.bars), default=0)
    if from_zero:
        first = 0 if plot.bands else min(first, plot.now)
    elif plot.now:
        first = min(first, plot.now)
    last = max([first, *(bar.end for bar in work or plot.bars), *(b.end for b in plot.bands)])
    span = last - first or 1
    for band in plot.bands:
        axes.axvspan(band.start, band.end, color="black", alpha=0.02 + 0.2 * band.level, lw=0)
    _bars(axes, plot.bars, rows)
    for bar in work:
        if bar.style != "held" and (bar.end - bar.start) / span * CHARACTERS_ACROSS > len(
            bar.label
        ):
            middle = (bar.start + bar.end) / 2
            axes.text(
                middle, rows[bar.row], bar.label, ha="center", va="center", size=8, parse_math=False
            )
    if plot.now:
        axes.axvline(plot.now, color="crimson", lw=1.2, label="now")
    axes.set_yticks(range(len(rows)), list(rows), parse_math=False)
    axes.set_ylim(max(len(rows), 1) - 0.5, -0.5)
    axes.set_xlim(first - span / 200, last + span / 100)
    axes.grid(axis="x", color="0.9")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False)


def _bars(axes: Axes, bars: Sequence[Bar], rows: dict[str, int]) -> None:
    # The light shades first, on which black labels read best.
    palette = [colormaps["tab20"](i) for i in (*range(1, 20, 2), *range(2, 20, 2), 0)]
    labels = dict.fromkeys(bar.label for bar in bars if bar.style != "down")
    colours = {label: palette[i % len(palette)] for i, label in enumerate(labels)}
    looks = {
        "down": (0.45, "xx", "0.55", 0),
        "held": (0.16, None, "0.3", 0.4),
        "planned": (0.36, None, "0.3", 0.5 if len(bars) < 500 else 0),
        "started": (0.36, None, "black", 2),
    }
    for style, (half, hatch, edge, line) in looks.items():
        own = [(bar, rows[bar.row]) for bar in bars if bar.style == style]
        if not own:
            continue
        boxes = [
            [(bar.start, y - half), (bar.end, y - half), (bar.end, y + half), (bar.start, y + half)]
            for bar, y in own
        ]
        collection = PolyCollection(
            boxes,
            facecolors=["0.92" if style == "down" else colours[bar.label] for bar, _ in own],
            edgecolors=edge,
            linewidths=line,
            hatch=hatch,
            label=None if style == "planned" else style,
        )
        axes.add_collection(collection)


def _chart(axes: Axes, plot: Chart) -> None:
    for number, series in enumerate(plot.series):
        _series(axes, series, f"C{number}")
    xs = [x for series in plot.series for x in series.x]
    if any(isinstance(x, str) for x in xs):
        axes.tick_params(axis="x", labelrotation=60 if len(set(xs)) > 12 else 0)
    elif all(float(x).is_integer() for x in xs):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.set_xlabel(plot.x_label)
    axes.set_ylabel(plot.y_label)
    axes.grid(color="0.9")
    if len(plot.series) > 1:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _series(axes: Axes, series: Series, colour: str) -> None:
    x, y, label = series.x, series.y, series.label
    marker = "o" if len(x) <= 60 else None
    match series.style:
        case "bars":
            axes.bar(x, y, label=label, color=colour, alpha=0.6)
        case "area":
            axes.fill(x, y, label=label, facecolor=(colour, 0.25), edgecolor=colour, lw=1.5)
        case "points":
            axes.scatter(x, y, label=label, color=colour, s=70 if len(x) < 30 else 12, zorder=3)
        case "steps":
            axes.step(x, y, label=label, color=colour, where="post", marker=marker, ms=4)
        case "line":
            axes.plot(x, y, label=label, color=colour, marker=marker, ms=4)
