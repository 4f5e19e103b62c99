"""Draws stations' schematics into one image."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from infrastructure.area import Network
from infrastructure.area.schematic import Schematic, schematic
from models.errors import InputError

_RAIL, _LINE, _PLATFORM, _SWITCH = "#30343b", "#1f5fa8", "#e3b04b", "#b3412e"
_ROW_INCHES, _COLUMN_INCHES = 0.42, 0.45
_LARGEST_INCHES = 60


def draw_stations(network: Network, stations: Sequence[str], path: Path) -> None:
    """The file's ending picks the format, such as .png, .svg or .pdf."""
    drawings = [schematic(network, station) for station in stations]
    spans = [_span(drawing) for drawing in drawings]
    heights = [0.9 + _ROW_INCHES * rows for _, rows in spans]
    width = max(9, 2 + _COLUMN_INCHES * max(columns for columns, _ in spans))
    size = min(width, _LARGEST_INCHES), min(sum(heights) + 0.4, _LARGEST_INCHES)
    figure = Figure(figsize=size, layout="constrained")
    panels = figure.subplots(len(drawings), 1, height_ratios=heights, squeeze=False)[:, 0]
    for drawing, axes in zip(drawings, panels, strict=True):
        _draw(axes, network, drawing)
    key = "Yellow: a platform. Red: a switch or crossing. Dashed: a way over unnamed switches."
    figure.supxlabel(key, fontsize=8, color="grey")
    try:
        figure.savefig(path, dpi=130)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot write the plot: {error}") from None


def _span(drawing: Schematic) -> tuple[float, float]:
    tracks = (*drawing.tracks, *drawing.line_tracks)
    xs, ys = zip(*(point for track in tracks for point in (track.start, track.end)), strict=True)
    return max(xs) - min(xs), max(ys) - min(ys) + 1


def _draw(axes: Axes, network: Network, drawing: Schematic) -> None:
    def write(x: float, y: float, text: str, size: int, colour: str, align: str) -> None:
        axes.text(x, y, text, size=size, color=colour, ha=align, va="bottom", parse_math=False)

    station = network.station[drawing.station]
    title = station.id if station.label == station.id else f"{station.label} ({station.id})"
    axes.set_title(f"{title}: {len(station.routes) or 'no'} routes", loc="left", parse_math=False)
    for known, style in ((True, "solid"), (False, "dashed")):
        rails = [(rail.start, rail.end) for rail in drawing.rails if rail.known == known]
        colour = _RAIL if known else "grey"
        axes.add_collection(LineCollection(rails, colors=colour, linestyles=style, linewidths=1.1))
    for track in drawing.tracks:
        (left, y), (right, _) = track.start, track.end
        axes.plot([left, right], [y, y], color=_RAIL, linewidth=2.6)
        if track.platform:
            axes.plot([left + 0.4, right - 0.4], [y + 0.2] * 2, color=_PLATFORM, linewidth=4)
        length = station.track_length.get(track.track)
        write(
            0, y - 0.06, track.track + (f"  ({length:g} m)" if length else ""), 9, _RAIL, "center"
        )
    for track in drawing.line_tracks:
        (near, y), (far, _) = track.start, track.end
        axes.plot([near, far], [y, y], color=_LINE, linewidth=2.6)
        beyond = network.station[network.line[track.section].other_end(station.id)].label
        label = f"{track.track} to {beyond[:24]}"
        write(near, y - 0.06, label, 8, _LINE, "left" if far > near else "right")
    for switch in drawing.switches:
        axes.plot(*switch.at, "o", color=_SWITCH, markersize=4)
        name = switch.name if len(switch.name) <= 7 else f"…{switch.name[-5:]}"
        write(switch.at[0], switch.at[1] - 0.08, name, 6, _SWITCH, "center")
    axes.autoscale()
    low, high = axes.dataLim.intervaly
    axes.set_ylim(high + 0.6, low - 0.7)
    axes.set_axis_off()
