"""plans.jsonl, which can be far too large to hold in memory."""

import datetime as dt
import os
import re
import shutil
import tempfile
from bisect import bisect_left
from collections.abc import Iterable
from pathlib import Path

from infrastructure.plan import Plan, parse_plan, plan_json
from models.errors import InputError

_NOW = re.compile(rb'"now": ?"([^"]+)"')


def write_plans(path: Path, plans: Iterable[Plan]) -> None:
    """An earlier file stays whole until the last plan is made; a kill leaves no litter."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with tempfile.TemporaryFile(dir=path.parent) as spool:
                spool.writelines(plan_json(plan) + b"\n" for plan in plans)
                spool.seek(0)
                with draft.open("wb") as file:
                    shutil.copyfileobj(spool, file)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


class PlansFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.times: list[dt.datetime] = []
        self._offsets: list[int] = []
        try:
            with path.open("rb") as file:
                for number, line in enumerate(file, 1):
                    if line.strip():
                        self.times.append(_time_of(line, f"{path}, line {number}"))
                        self._offsets.append(file.tell() - len(line))
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None

    def __len__(self) -> int:
        return len(self.times)

    def text(self, index: int) -> bytes:
        with self.path.open("rb") as file:
            file.seek(self._offsets[index])
            return file.readline().removeprefix(b"\xef\xbb\xbf")

    def first_from(self, time: int) -> Plan:
        """The last plan, if none is that late."""
        index = bisect_left(self.times, time, key=lambda moment: int(moment.timestamp()))
        return parse_plan(self.text(min(index, len(self) - 1)), str(self.path))


def _time_of(line: bytes, place: str) -> dt.datetime:
    found = _NOW.search(line)
    try:
        if found and line.rstrip().endswith(b"}"):
            return dt.datetime.fromisoformat(found[1].decode())
    except ValueError:
        pass
    raise InputError(f"{place}: is not a whole plan as `dispatcher replay` writes it; replay again")
