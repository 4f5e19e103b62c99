"""Parses a railML file, with entities off and within limits, and words its faults."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from infrastructure.area.reading.faults import quoted
from models.errors import InputError
from models.files import MIB, decode_text, read_bytes, refusing_memory_errors

MAX_BYTES = 256 * MIB
MAX_ELEMENTS = 3_000_000
MAX_DEPTH = 64
MAX_METRES = 1e8

_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["']([\w-]{1,40})""")


@dataclass(slots=True, eq=False)
class Node:
    """An XML element, without its namespace or text."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Node"] = field(default_factory=list)

    def __str__(self) -> str:
        id = self.get("id")
        return f"line {self.line}: {self.tag}" + (f" {quoted(id)}" if id else "")

    @property
    def id(self) -> str:
        return self.get("id") or f"{self.tag}@{self.line}"

    def get(self, name: str) -> str | None:
        return self.attributes.get(name, "").strip() or None

    def all(self, *tags: str) -> Iterator["Node"]:
        """Its descendants with any of those tags, in the file's order."""
        for child in self.children:
            if child.tag in tags:
                yield child
            if child.children:
                yield from child.all(*tags)

    def first(self, *tags: str) -> "Node | None":
        return next(self.all(*tags), None)

    def own(self, *tags: str) -> list["Node"]:
        return [child for child in self.children if child.tag in tags]

    def of(self, tag: str, name: str) -> str | None:
        """An attribute of its first descendant with that tag."""
        node = self.first(tag)
        return node.get(name) if node else None

    def number(self, name: str) -> float | None:
        if (text := self.get(name)) is None:
            return None
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not abs(value) <= MAX_METRES:
            raise self.fault(f"has {name} {quoted(text)}, which is not a number within ±10⁸")
        return value

    def fault(self, cause: str) -> "ElementError":
        return ElementError(f"{self} {cause}")


class ElementError(InputError):
    """Names a line and an element, but not yet the file."""


@dataclass(frozen=True)
class Document:
    root: Node
    version: int
    """2 or 3."""

    def parts(self, tag: str) -> Node:
        """All the top-level parts of one kind, such as `infrastructure`, as one."""
        if self.root.tag == tag:
            return self.root
        parts = self.root.own(tag)
        attributes = parts[0].attributes if parts else {}
        return Node(tag, attributes, self.root.line, [c for part in parts for c in part.children])

    def listed(self) -> Iterator[Node]:
        """The elements that stand in lists and have ids: the things that the file is about."""
        stack = [child for child in self.root.children if "isualization" not in child.tag]
        stack.reverse()
        while stack:
            parent = stack.pop()
            is_list = not parent.attributes and parent.tag.endswith(("s", "sIS", "sIL"))
            yield from (child for child in parent.children if is_list and child.get("id"))
            stack += reversed(parent.children)


def read_document(path: Path) -> Document:
    with refusing_memory_errors(path):
        root = _parse(_text(read_bytes(path, MAX_BYTES), path), path)
    if root.tag.casefold() not in ("railml", "infrastructure", "timetable"):
        raise InputError(f"{path}: is not railML: it starts with {quoted(root.tag)}")
    version = root.get("version") or ("3" if root.first("netElements", "baseItinerary") else "2")
    if version.partition(".")[0] not in ("2", "3"):
        raise InputError(f"{path}: is railML {quoted(version)}, but only 2.x and 3.x can be read")
    return Document(root, int(version[0]))


def _text(data: bytes, path: Path) -> str:
    """An editor that saves a file in another encoding leaves its declaration as it was."""
    declared = _DECLARED.match(data)
    encoding = declared[1].decode() if declared else "utf"
    if encoding.casefold().startswith("utf"):
        return decode_text(data, path)
    try:
        return data.decode()
    except UnicodeDecodeError:
        try:
            return data.decode(encoding)
        except (LookupError, ValueError):
            raise InputError(f"{path}: is not {encoding} text; save it as UTF-8") from None


def _parse(text: str, path: Path) -> Node:
    parser = expat.ParserCreate()
    stack, count = [Node("", {}, 0)], 0
    body = text.lstrip()
    blank_lines = text.count("\n", 0, len(text) - len(body))

    def refusal(cause: str) -> InputError:
        return InputError(f"{path}, line {parser.CurrentLineNumber + blank_lines}: {cause}")

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        if count > MAX_ELEMENTS:
            raise refusal(f"has more than the limit of {MAX_ELEMENTS:,} elements")
        if len(stack) > MAX_DEPTH:
            raise refusal(f"is nested more than {MAX_DEPTH} deep")
        node = Node(name.rpartition(":")[2], attributes, parser.CurrentLineNumber + blank_lines)
        stack[-1].children.append(node)
        stack.append(node)

    def doctype(_name: str, _system: object, _public: object, has_declarations: int) -> None:
        if has_declarations:
            raise refusal(
                "declares entities or defaults in a DOCTYPE; remove it, as railML has none"
            )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        inside = f", inside {stack[-1].tag} of line {stack[-1].line}" if len(stack) > 1 else ""
        cause = f"not valid XML: {expat.ErrorString(error.code)}{inside}"
        raise InputError(f"{path}, line {error.lineno + blank_lines}: {cause}") from None
    return stack[0].children[0]


def by_id(nodes: Iterator[Node]) -> dict[str, Node]:
    found: dict[str, Node] = {}
    for node in nodes:
        if (first := found.setdefault(node.id, node)) is not node:
            raise node.fault(f"has the same id as the {first.tag} on line {first.line}")
    return found
