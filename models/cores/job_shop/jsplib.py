"""Reads the standard job-shop format of the OR-Library and JSPLIB."""

from models.errors import InputError


def is_jsplib(text: str) -> bool:
    return not text.lstrip().startswith(("{", "["))


def read_jsplib(text: str, place: str) -> list[list[tuple[str, int]]]:
    """Each job's machines and durations. An operation that takes no time is left out."""
    rows = [
        (number, words)
        for number, line in enumerate(text.splitlines(), 1)
        if (words := line.partition("#")[0].split())
    ]
    if not rows or len(rows[0][1]) != 2:
        where = f"{place}, line {rows[0][0]}" if rows else place
        raise InputError(f"{where}: expected JSON, or JSPLIB's numbers of jobs and machines")
    jobs, machines = _numbers(*rows[0], place)
    if len(rows) - 1 != jobs:
        found = len(rows) - 1
        raise InputError(
            f"{place}, line {rows[0][0]}: {jobs} jobs are declared, but {found} follow"
        )
    return [_job(number, words, machines, place) for number, words in rows[1:]]


def _job(line: int, words: list[str], machines: int, place: str) -> list[tuple[str, int]]:
    numbers = _numbers(line, words, place)
    if len(numbers) != 2 * machines:
        raise InputError(
            f"{place}, line {line}: expected {machines} pairs of machine and duration, "
            f"but there are {len(numbers)} numbers"
        )
    if (highest := max(numbers[::2])) >= machines:
        raise InputError(
            f"{place}, line {line}: there is no machine {highest}; "
            f"they are numbered from 0 to {machines - 1}"
        )
    pairs = zip(numbers[::2], numbers[1::2], strict=True)
    return [(f"M{machine}", duration) for machine, duration in pairs if duration]


def _numbers(line: int, words: list[str], place: str) -> list[int]:
    for word in words:
        if not word.isdecimal() or len(word) > 12:
            raise InputError(f'{place}, line {line}: "{word}" is not a whole number below 10^12')
    return [int(word) for word in words]
