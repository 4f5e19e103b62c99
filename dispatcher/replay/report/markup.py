"""Builds HTML and SVG. All text is escaped unless it is already markup."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files


class Markup(str):
    __slots__ = ()


def tag(name: str, *children: object, **attributes: object) -> Markup:
    """`class_` is `class`, and `text_anchor` is `text-anchor`."""
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    inner = "".join(
        c if isinstance(c, Markup) else escape(str(c)) for c in children if c is not None
    )
    return Markup(f"<{name}{pairs}>{inner}</{name}>")


def document(title: str, *body: object) -> str:
    """It loads nothing, and runs no script."""
    style = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    head = Markup(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><style>{style}</style>'
    )
    page = tag("head", head, tag("title", title)), tag("body", tag("main", tag("h1", title), *body))
    return f"<!doctype html>\n{tag('html', *page, lang='en')}\n"


def section(title: str, *children: object) -> Markup:
    return tag("section", tag("h2", title), *children)


def note(text: str) -> Markup:
    return tag("p", text, class_="note")


def table(head: Sequence[str], rows: Iterable[Sequence[object]], words: int = 1) -> Markup:
    """The first `words` columns are text, and the others numbers."""

    def row(kind: str, cells: Sequence[object]) -> Markup:
        aligned = (tag(kind, c, class_="n" if i >= words else None) for i, c in enumerate(cells))
        return tag("tr", *aligned)

    body = tag("tbody", *(row("td", cells) for cells in rows))
    return tag("div", tag("table", tag("thead", row("th", head)), body), class_="scroll")


def bar(most: float, *parts: float) -> Markup:
    """Stacked, in the first colours of the palette."""
    spans = (
        tag("span", class_=f"c{index}", style=f"width:{100 * part / (most or 1):.1f}%")
        for index, part in enumerate(parts)
    )
    return tag("div", *spans, class_="bar")


def minutes(seconds: float) -> str:
    return f"{seconds / 60:,.1f}"


def percent(share: float | None) -> str:
    return "n/a" if share is None else f"{share:.1%}"
