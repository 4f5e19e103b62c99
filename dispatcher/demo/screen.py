"""The story on a terminal. All text goes through `Text`, so that no name is read as markup."""

from collections.abc import Iterator
from statistics import median

from rich import box
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.layout import Layout
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from dispatcher.demo.line import draw_line, lateness_style, under_way
from dispatcher.demo.story import Incident, Story, minutes
from dispatcher.service.solving.revisions import PUNCTUAL_SECONDS
from infrastructure.area import Network

DECISIONS_SHOWN = 4
_WIDE = 110


class Screen:
    def __init__(self, story: Story) -> None:
        self._story = story

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        story, width = self._story, options.max_width
        below = Layout()
        below.split_row(Layout(_panel(self._incidents(), "Disturbances and answers"), ratio=2))
        if width >= _WIDE:
            below.add_split(Layout(_panel(self._most_delayed(), "Most delayed"), size=42))
        whole = Layout()
        whole.split_column(
            Layout(self._heading(), size=1),
            Layout(_panel(draw_line(story, width - 4), story.area.name), size=7),
            Layout(self._figures(), size=2),
            below,
        )
        yield from console.render(whole, options.update(height=console.height - 1))

    def _heading(self) -> Table:
        story = self._story
        row = Table.grid(expand=True, padding=(0, 1))
        row.add_column(no_wrap=True)
        row.add_column(justify="right", no_wrap=True)
        time = story.clock(story.now) if story.now else "--:--"
        row.add_row(
            Text.assemble(
                (f" {time} ", "bold reverse"), f" {story.strategy}, at {story.speed:g}× real time"
            ),
            Text.assemble((story.url, "underline cyan"), ("  Ctrl-C ends ", "dim")),
        )
        return row

    def _figures(self) -> RenderableType:
        story, plan = self._story, self._story.plan
        if plan is None:
            return Text(" Starting. The first time, compiling the search takes up to a minute.")
        running = [train for train, _ in under_way(story)]
        punctual = sum(train.delay <= PUNCTUAL_SECONDS for train in running)
        times = [each.seconds for each in story.incidents if each.seconds is not None]
        figures = {
            "trains": str(len(running)),
            "within 3 min": f"{punctual / len(running):.0%}" if running else "–",
            "TFD+3": minutes(plan.objective),
            "first come": "–" if plan.first_come is None else minutes(plan.first_come),
            "median answer": f"{median(times) * 1000:.0f} ms" if times else "–",
            "events": str(story.events),
        }
        table = Table.grid(expand=True)
        for _ in figures:
            table.add_column(justify="center", no_wrap=True)
        table.add_row(*(Text(value, "bold") for value in figures.values()))
        table.add_row(*(Text(name, "dim") for name in figures))
        return table

    def _incidents(self) -> RenderableType:
        lines = [
            line
            for incident in reversed(self._story.incidents[-20:])
            for line in tell(self._story, incident)
        ]
        for line in lines:
            line.no_wrap, line.overflow = True, "ellipsis"
        return Group(*lines) if lines else Text("All is calm so far.", "dim")

    def _most_delayed(self) -> Table:
        table = Table.grid(expand=True, padding=(0, 1))
        table.add_column(no_wrap=True, style="bold")
        table.add_column(no_wrap=True, ratio=1)
        table.add_column(no_wrap=True, justify="right")
        network = self._story.area.network
        for train, index in sorted(under_way(self._story), key=lambda pair: -pair[0].delay)[:60]:
            if train.delay >= 60:
                table.add_row(
                    Text(train.train),
                    Text(place_name(network, train.movements[index].section)),
                    Text(f"+{train.delay // 60} min", lateness_style(train.delay)),
                )
        return table


def tell(story: Story, incident: Incident) -> Iterator[Text]:
    yield Text.assemble((story.clock(incident.time), "dim"), " ", (incident.text, "bold yellow"))
    yield Text(f"      {incident.answer()}", "green")
    for proposal in incident.proposals:
        costs = f"{minutes(proposal.cost_after)} in place of {minutes(proposal.cost_before)}"
        yield Text(f"      proposal, costing {costs}: {proposal.text}", "bold cyan")
    for decision in incident.decisions[:DECISIONS_SHOWN]:
        yield Text(f"      · {decision}")
    if (more := len(incident.decisions) - DECISIONS_SHOWN) > 0:
        yield Text(f"      · and {more} more", "dim")
    elif not incident.decisions and incident.seconds is not None:
        yield Text("      · every order and track stays", "dim")


def place_name(network: Network, section: str) -> str:
    if line := network.line.get(section):
        return f"{network.station[line.start].label}–{network.station[line.end].label}"
    return network.station[section].label


def _panel(content: RenderableType, title: str) -> Panel:
    return Panel(
        content, box.ROUNDED, title=Text(title, "bold"), title_align="left", border_style="blue"
    )
