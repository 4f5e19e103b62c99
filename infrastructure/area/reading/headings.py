"""The headings that planners give their columns, and the units that they state in them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from infrastructure.area.reading.cells import clean, key_of

_UNIT = re.compile(r"\s*[(\[](\w{1,8})\.?[)\]]$|[\s_]+(?:in[\s_])?(s|secs?|seconds|mins?|minutes)$")
_MINUTES = ("m", "min", "mins", "minutes", "minuter", "minuten")


@dataclass(frozen=True)
class Columns:
    required: tuple[str, ...]
    optional: tuple[str, ...]
    max_rows: int
    other_headings: Mapping[str, str] = field(default_factory=dict)
    """By column, with spaces between them. Where a file has several, the first here is read."""
    durations: tuple[str, ...] = ()
    """The columns in seconds, whose heading may say that they are in minutes."""

    def keys(self, header: Sequence[str]) -> list[str]:
        """The column that each heading names, or else the heading in the same spelling."""
        keys = [key_of(heading) for heading in header]
        plain = [_plain(heading) for heading in header]
        for name in self.required + self.optional:
            if name not in keys:
                others = name, *self.other_headings.get(name, "").split()
                if found := next((other for other in others if other in plain), None):
                    keys[plain.index(found)] = name
        return keys

    def in_minutes(self, header: Sequence[str]) -> set[str]:
        return {
            key
            for key, heading in zip(self.keys(header), header, strict=True)
            if key in self.durations and _unit(heading) in _MINUTES
        }


def _unit(heading: str) -> str:
    match = _UNIT.search(clean(heading[:200]).casefold())
    return (match[1] or match[2]) if match else ""


def _plain(heading: str) -> str:
    """`Train No.` is `train_no`, and `Min. run [s]` is `min_run`."""
    return re.sub(r"[.:_]+", "_", _UNIT.sub("", key_of(heading)).replace("#", "_no")).strip("_")
