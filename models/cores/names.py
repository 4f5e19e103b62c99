"""Matches a name in any letter case, or else says what may have been meant."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cached_property
from itertools import chain
from typing import Self

from models.errors import InputError

MOST_LISTED = 12
SUGGESTED, MISSPELT = 0.6, 0.75
"""How alike two names must be for one to be offered, and for it to be taken as what was meant."""


def loose(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


class Names:
    """The names of one kind of thing."""

    def __init__(self, kind: str, names: Iterable[str]) -> None:
        self.kind, self.exact = kind, dict.fromkeys(names)

    @classmethod
    def implied(cls, kind: str, groups: Iterable[Iterable[str]]) -> Self:
        """For things that exist by being used. The first spelling of each stands.

        Spellings that are used side by side, in one group, are evidently different things.
        """
        every = [dict.fromkeys(group) for group in groups]
        apart = {
            key
            for group in every
            if len(group) > 1
            for key, own in _by_loose_name(group).items()
            if len(own) > 1
        }
        spellings = _by_loose_name(dict.fromkeys(chain.from_iterable(every)))
        kept = (own if key in apart else own[:1] for key, own in spellings.items())
        return cls(kind, chain.from_iterable(kept))

    @cached_property
    def _spellings(self) -> dict[str, list[str]]:
        return _by_loose_name(self.exact)

    def find(self, name: str) -> str | None:
        if name in self.exact:
            return name
        matches = self._spellings.get(loose(name), [])
        return matches[0] if len(matches) == 1 else None

    def require(self, name: str) -> str:
        if (found := self.find(name)) is None:
            raise InputError(self.absence(name))
        return found

    def absence(self, name: str) -> str:
        absent = f'there is no {self.kind} "{name}"'
        if near := get_close_matches(loose(name)[:100], self._spellings, 1, SUGGESTED):
            offered = " or ".join(f'"{each}"' for each in self._spellings[near[0]])
            return f"{absent}. Did you mean {offered}?"
        return f"{absent}, only: {listed(self.exact)}." if self.exact else f"{absent}."


def require_distinct(kinds: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f'two {kinds} have the id "{name}"')


def listed(names: Iterable[str]) -> str:
    every = list(names)
    more = f" and {len(every) - MOST_LISTED} more" if len(every) > MOST_LISTED else ""
    return ", ".join(every[:MOST_LISTED]) + more


def misspelling_of(name: str, others: Iterable[str]) -> str | None:
    """Names with other numbers in them, such as "road 1" and "road 2", are never confused."""
    numbers = re.findall(r"\d+", name)
    rivals = {loose(other): other for other in others if re.findall(r"\d+", other) == numbers}
    near = get_close_matches(loose(name)[:100], rivals, 1, MISSPELT)
    return rivals[near[0]] if near else None


def _by_loose_name(names: Iterable[str]) -> dict[str, list[str]]:
    spellings = defaultdict(list)
    for name in names:
        spellings[loose(name)].append(name)
    return spellings
