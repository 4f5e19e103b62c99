"""A section's note says what was guessed about it, and why. Only a guess may be changed."""

import re
from collections.abc import Container, Iterator
from itertools import count

from infrastructure.area.clock import format_clock
from infrastructure.area.limits import DAY
from infrastructure.area.network import Section


def is_guessed(section: Section, setting: str) -> bool:
    return f"GUESS {setting}:" in section.note


def with_guess(note: str, setting: str, why: str) -> str:
    """The note, with this reason in the place of an earlier one for the same setting."""
    mark, parts = f"GUESS {setting}:", re.split(r" (?=GUESS \w+:)", note)
    if not any(part.startswith(mark) for part in parts):
        parts.append(mark)
    return " ".join(f"{mark} {why}." if part.startswith(mark) else part for part in parts).strip()


def spare_names(taken: Container[str]) -> Iterator[str]:
    """For tracks that the source does not name."""
    return (str(number) for number in count(1) if str(number) not in taken)


def minute_of(clock: int) -> str:
    return format_clock(clock % DAY // 60 * 60)
