"""Finds the names in a problem that refer to something, and holds them against what there is."""

from collections.abc import Callable, Iterable, Iterator
from enum import Enum, auto
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel

from models.cores.faults import Fault, FaultsError, place_of
from models.cores.names import Names, misspelling_of

M = TypeVar("M", bound=BaseModel)

MOST_COMPARED = 200
"""Looking for lookalikes compares every pair of names."""


class Wildcard(Enum):
    EACH = auto()
    """Every item of a list, or value of a table."""
    KEYS = auto()


EACH, KEYS = Wildcard.EACH, Wildcard.KEYS
Path = tuple[str | int | Wildcard, ...]


class Unmatched(Enum):
    """What becomes of a name that matches nothing."""

    FATAL = auto()
    """The problem means nothing without it."""
    REFUSED = auto()
    """It would have no effect. New input is refused; in a problem that is held, it is noted."""
    SPARE = auto()
    """It may be meant for another day. It is refused only if it misspells a name that is missed."""
    NOTED = auto()


class Reference(NamedTuple):
    path: Path
    names: Names
    unmatched: Unmatched = Unmatched.FATAL
    cure: str = ""


class Doubt(NamedTuple):
    """Something in a problem that can be planned with, but is probably not what was meant."""

    subject: tuple[str, ...]
    message: str
    refused: bool = True


def matched(problem: M, references: Iterable[Reference]) -> M:
    """With each name spelt as it is where it is defined. Raises InputError for a fatal one."""
    for reference in references:
        problem = _respelt(problem, reference.path, (), _Speller(reference))
    return problem


def unmatched(problem: BaseModel, references: Iterable[Reference]) -> Iterator[Doubt]:
    """The names that `matched` has let through."""
    found = [
        (reference, _names_at(problem, reference.path))
        for reference in references
        if reference.unmatched is not Unmatched.FATAL
    ]
    mentioned = {
        (r.names.kind, name) for r, own in found if r.unmatched is Unmatched.SPARE for name in own
    }
    for (_, names, rule, cure), places in found:
        strays = [name for name in places if name not in names.exact]
        missed = [name for name in names.exact if (names.kind, name) not in mentioned]
        for name in strays:
            absence, refused = f'there is no {names.kind} "{name}".', False
            if rule is Unmatched.REFUSED and names.exact:
                absence, refused = f"{names.absence(name)} {cure}", True
            elif rule is Unmatched.SPARE and (meant := misspelling_of(name, missed)):
                absence, refused = f'{absence} Did you mean "{meant}"? {cure}', True
            yield Doubt((names.kind, name), f"{place_of(places[name])}: {absence}".strip(), refused)


def lookalikes(names: Names, cure: str) -> Iterator[Doubt]:
    """Among implied names, where a misspelling would make a thing of its own."""
    every = list(names.exact)[:MOST_COMPARED]
    for at, name in enumerate(every):
        if other := misspelling_of(name, every[:at]):
            message = f'"{name}" and "{other}" are taken as different {names.kind}s. {cure}'
            yield Doubt((names.kind, name, other), message, refused=False)


class _Speller:
    def __init__(self, reference: Reference) -> None:
        self.names, self.is_fatal = reference.names, reference.unmatched is Unmatched.FATAL

    def __call__(self, name: str, place: Path, siblings: Iterable[str]) -> str:
        found = self.names.find(name)
        if found == name or (found is not None and found not in siblings):
            return found
        if not self.is_fatal:
            return name
        fault = f'{self.names.kind} "{found}" is named twice' if found else self.names.absence(name)
        raise FaultsError([Fault(place, f": {fault}")])


def _respelt(value: Any, path: Path, place: Path, spell: Callable[..., str]) -> Any:
    """The same object where nothing changes."""
    if not path:
        return spell(value, place, ()) if isinstance(value, str) else value
    step, rest = path[0], path[1:]
    if isinstance(value, BaseModel):
        old = getattr(value, str(step))
        new = _respelt(old, rest, (*place, step), spell)
        return value if new is old else value.model_copy(update={str(step): new})
    if step is KEYS and isinstance(value, dict):
        keys = dict.fromkeys(value)
        renamed = {}
        for key, item in value.items():
            renamed[new := spell(key, place, keys)] = item
            keys[new] = None
        return value if len(keys) == len(value) else renamed
    if not isinstance(value, dict | list | tuple):
        return value
    changes = {
        key: new
        for key in _keys(value, step)
        if (new := _respelt(value[key], rest, (*place, key), spell)) is not value[key]
    }
    if not changes:
        return value
    if isinstance(value, dict):
        return value | changes
    return type(value)(changes.get(index, item) for index, item in enumerate(value))


def _keys(container: Any, step: object) -> Iterable[Any]:
    keys = container if isinstance(container, dict) else range(len(container))
    return keys if step is EACH else [step] * (step in keys)


def _names_at(problem: BaseModel, path: Path) -> dict[str, Path]:
    """Each with the first place where it stands."""
    places: dict[str, Path] = {}

    def note(name: str, place: Path, _: object) -> str:
        places.setdefault(name, place)
        return name

    _respelt(problem, path, (), note)
    return places
