"""A job's operations, in the terms that the shared checker and the shared events need."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Step(NamedTuple):
    id: str
    durations: Mapping[str, float]
    """The machines that can do it, and how long each is expected to take."""
    after: Sequence[str] = ()
    """The job's operations that must end first."""
    also: tuple[str, ...] = ()
    """Machines that it holds as well."""


def chain(durations: Sequence[Mapping[str, float]]) -> list[Step]:
    """Operations "1", "2", ... that follow one another."""
    return [Step(str(i + 1), on, (str(i),) if i else ()) for i, on in enumerate(durations)]
