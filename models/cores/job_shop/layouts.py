"""Reads the layouts in which job-shop benchmarks are published.

The standard one (JSPLIB) has a row of machine and duration pairs for each job, and the OR-Library
wraps many of those in prose. Taillard's has a table of times and then one of machines. A flexible
shop (.fjs) gives each operation a choice of machines.
"""

import re
from collections.abc import Sequence
from itertools import islice, pairwise
from typing import NamedTuple

from models.cores.names import Names, listed
from models.errors import InputError

Shop = list[list[dict[str, int]]]
"""By job and operation: the machines that can do it, with their durations."""
Operation = list[tuple[int, int]]

EXPECTED = "expected JSON, a table of jobs, or a job shop's numbers of jobs and machines"


class _Row(NamedTuple):
    line: int
    words: list[str]

    def is_text(self) -> bool:
        return not self.words[0].lstrip("+-")[:1].isdecimal()

    def starts_with(self, *phrases: str) -> bool:
        return " ".join(self.words[:4]).casefold().startswith(phrases)

    def numbers(self, place: str) -> list[int]:
        for word in self.words:
            if not word.isdecimal() or len(word) > 12:
                raise self.fault(place, f'"{word[:20]}" is not a whole number below 10^12')
        return [int(word) for word in self.words]

    def fault(self, place: str, cause: str) -> InputError:
        return InputError(f"{place}, line {self.line}: {cause}")


def is_json(text: str) -> bool:
    return text.lstrip().startswith(("{", "["))


def read_shop(text: str, place: str, instance: str | None) -> Shop:
    """An operation that takes no time is left out."""
    rows = [
        _Row(number, words)
        for number, line in enumerate(text.splitlines(), 1)
        if (words := line.partition("#")[0].split())
    ]
    if not rows:
        raise InputError(f"{place}: {EXPECTED}")
    instances = _instances(rows)
    if instance is None and len(instances) > 1:
        raise InputError(
            f"{place}: holds {len(instances)} instances, so choose one with --instance: "
            + listed(instances)
        )
    name = next(iter(instances)) if instance is None else instance
    names = Names("instance", instances)
    if (found := names.find(name)) is None:
        raise InputError(f"{place}: {names.absence(name)}")
    return _shop(instances[found], place)


def _instances(rows: list[_Row]) -> dict[str, list[_Row]]:
    """The OR-Library names its instances. Taillard's are numbered from 1."""
    named = [
        at for at, row in enumerate(rows) if row.starts_with("instance ") and not row.words[2:]
    ]
    headed = [at for at, row in enumerate(rows) if row.starts_with("nb of jobs")]
    firsts = named or headed or [0]
    return {
        rows[first].words[1] if named else str(number): rows[first:last]
        for number, (first, last) in enumerate(pairwise([*firsts, len(rows)]), 1)
    }


def _shop(rows: list[_Row], place: str) -> Shop:
    at = next((at for at, row in enumerate(rows) if _is_size(row)), None)
    if at is None:
        raise rows[0].fault(place, EXPECTED)
    head, body = rows[at], rows[at + 1 :]
    while body and body[-1].is_text():
        body.pop()
    jobs, machines = head._replace(words=head.words[:2]).numbers(place)
    tables = [row for row in body if not row.starts_with("times", "machines")]
    if len(tables) == 2 * jobs > 0 and len(tables[0].words) == machines:
        routes = _taillard(tables, machines, place)
    elif len(body) != jobs:
        found = len(body) if tables == body else f"{len(tables)} rows of times and machines"
        raise head.fault(place, f"{jobs} jobs are declared, but {found} follow")
    elif _is_flexible(head, body, machines, place):
        routes = [(row, _flexible(row, place)) for row in body]
    else:
        return _named([(row, _standard(row, machines, place)) for row in body], machines, 0, place)
    numbers = (number for _, route in routes for able in route for number, _ in able)
    return _named(routes, machines, 0 if 0 in numbers else 1, place)


def _is_size(row: _Row) -> bool:
    return len(row.words) >= 2 and all(re.fullmatch(r"[\d.,]+", word) for word in row.words)


def _is_flexible(head: _Row, body: Sequence[_Row], machines: int, place: str) -> bool:
    """The third number of a .fjs file, the mean choice of machines, is optional."""
    if len(head.words) == 3 or place.casefold().removesuffix(".gz").endswith(".fjs"):
        return True
    if all(len(row.words) == 2 * machines for row in body):
        return False
    return all(_choices(row.numbers(place)) for row in body)


def _standard(row: _Row, machines: int, place: str) -> list[Operation]:
    numbers = row.numbers(place)
    if len(numbers) != 2 * machines:
        expected = f"expected {machines} pairs of machine and duration"
        raise row.fault(place, f"{expected}, but there are {len(numbers)} numbers")
    return [[pair] for pair in zip(numbers[::2], numbers[1::2], strict=True)]


def _taillard(rows: list[_Row], machines: int, place: str) -> list[tuple[_Row, list[Operation]]]:
    for row in rows:
        if len(row.words) != machines:
            raise row.fault(place, f"expected {machines} numbers, but there are {len(row.words)}")
    return [
        (order, [[pair] for pair in zip(order.numbers(place), times.numbers(place), strict=True)])
        for times, order in zip(rows, rows[len(rows) // 2 :], strict=False)
    ]


def _flexible(row: _Row, place: str) -> list[Operation]:
    if not (route := _choices(row.numbers(place))):
        raise row.fault(
            place,
            "expected the number of operations, and for each its number of machines and that many "
            "pairs of machine and duration",
        )
    return route


def _choices(numbers: list[int]) -> list[Operation] | None:
    rest, route = iter(numbers[1:]), []
    for count in rest:
        pairs = list(islice(rest, 2 * count))
        if not count or len(pairs) < 2 * count:
            return None
        route.append(list(zip(pairs[::2], pairs[1::2], strict=True)))
    return route if len(route) == numbers[0] else None


def _named(
    routes: Sequence[tuple[_Row, list[Operation]]], machines: int, first: int, place: str
) -> Shop:
    for row, route in routes:
        for number, _ in (pair for able in route for pair in able):
            if number >= first + machines:
                numbered = f"they are numbered from {first} to {first + machines - 1}"
                raise row.fault(place, f"there is no machine {number}; {numbered}")
    return [
        [{f"M{k}": time for k, time in able} for able in route if all(time for _, time in able)]
        for _, route in routes
    ]
