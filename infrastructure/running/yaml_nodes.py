"""A YAML file as values that each know their line, so that a fault can name its place."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NoReturn

import yaml

from models.errors import InputError
from models.files import MAX_DEPTH, MIB, read_text

MAX_YAML_BYTES = 4 * MIB
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass(frozen=True)
class Value:
    path: Path
    name: str
    """What a message calls it."""
    node: yaml.Node

    def refuse(self, cause: str) -> NoReturn:
        shown = "".join(letter if letter.isprintable() else " " for letter in cause)
        raise InputError(f"{self.path}, line {self.node.start_mark.line + 1}: {shown}")

    @property
    def is_table(self) -> bool:
        return isinstance(self.node, yaml.MappingNode)

    def get(self, key: str) -> "Value | None":
        return self._table.get(key)

    def need(self, key: str) -> "Value":
        return self.get(key) or self.refuse(f"{self.name} has no {key}")

    def items(self, name: str, least: int, most: int) -> list["Value"]:
        if not isinstance(self.node, yaml.SequenceNode):
            self.refuse(f"{self.name} must be a list")
        if not least <= len(self.node.value) <= most:
            wanted = least if least == most else f"{least} to {most:,}"
            self.refuse(f"{self.name} has {len(self.node.value):,} entries, but must have {wanted}")
        return [Value(self.path, name, node) for node in self.node.value]

    def columns(self, *names: str) -> list["Value"]:
        """The entries of a list that has one for each name."""
        cells = self.items("", len(names), len(names))
        return [Value(self.path, name, cell.node) for name, cell in zip(names, cells, strict=True)]

    def text(self) -> str:
        if not isinstance(self.node, yaml.ScalarNode):
            self.refuse(f"{self.name} must be one value, not a list or a table")
        return str(self.node.value).strip()[:100]

    def number(self, least: float, most: float, unit: str = "") -> float:
        try:
            number = float(self.text().replace("−", "-"))
        except ValueError:
            number = math.nan
        if math.isnan(number):
            self.refuse(f'{self.name} is "{self.text()}", but must be a number such as 12.5')
        if not least <= number <= most:
            bounds = f"from {least:,.10g} to {most:,.10g} {unit}".rstrip()
            self.refuse(f"{self.name} is {self.text()}, but must be {bounds}")
        return number

    def number_at(self, key: str, default: float, least: float, most: float, unit: str) -> float:
        value = self.get(key)
        return default if value is None else value.number(least, most, unit)

    @cached_property
    def _table(self) -> dict[str, "Value"]:
        if not self.is_table:
            self.refuse(f"{self.name} must be a table of keys and values")
        table: dict[str, Value] = {}
        for written, node in self.node.value:
            key = Value(self.path, "a key", written)
            name = key.text().casefold()
            if name in table:
                key.refuse(f"{name} is set twice")
            table[name] = Value(self.path, name, node)
        return table


def read_yaml(path: Path) -> Value:
    text = read_text(path, MAX_YAML_BYTES).replace("\u00a0", " ")
    try:
        depth = 0
        # The composer calls itself for each level, and its compiled form would crash.
        for event in yaml.parse(text, _LOADER):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_DEPTH:
                raise InputError(f"{path}: is nested more than {MAX_DEPTH} deep")
        node = yaml.compose(text, _LOADER)
    except yaml.MarkedYAMLError as error:
        place = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        cause = ", ".join(filter(None, (error.context, error.problem)))
        if error.problem_mark and text[error.problem_mark.index :].startswith("\t"):
            cause = "indent with spaces, not tabs"
        raise InputError(f"{path}{place}: not valid YAML: {cause[:200]}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None
    if node is None:
        raise InputError(f"{path}: is empty")
    return Value(path, "the file", node)
