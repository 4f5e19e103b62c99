"""Keeps each finished trial in runs.jsonl, so that a study can go on after an interruption."""

import hashlib
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import orjson

from dispatcher.replay.counterfactual.trial import ACCEPTING, BUILT_IN, Result, Trial
from dispatcher.replay.report.sheets import STRATEGY_COLUMNS
from events.schemas import event_json
from infrastructure.area import Area
from models.errors import InputError

FORMAT = 1


class Ledger:
    """A trial is known by all that its result depends on, so another study's lines do no harm."""

    def __init__(self, path: Path) -> None:
        self._path, self._version = path, _version("rail-dispatcher")
        self._areas: dict[int, tuple[Area, bytes]] = {}
        self.results: dict[str, Result] = {}
        self._append(b"")
        text = path.read_bytes()
        for line in text.splitlines():
            self._read(line)
        if text and not text.endswith(b"\n"):
            self._append(b"\n")

    def key(self, trial: Trial) -> str:
        area, start, events = trial.scenario[1:]
        if id(area) not in self._areas:
            text = area.network.model_dump_json() + area.timetable.model_dump_json()
            self._areas[id(area)] = area, hashlib.sha256(text.encode()).digest()
        terms = [self._version, start, trial.settings, trial.work_limit, trial.patience]
        if trial.simulator != BUILT_IN:
            terms += trial.simulator, _version("libsumo"), trial.is_dispatched, trial.follows_advice
        if trial.accepts_proposals:
            terms.append(ACCEPTING)
        parts = self._areas[id(area)][1], orjson.dumps(terms), *map(event_json, events)
        return hashlib.sha256(b"\n".join(parts)).hexdigest()

    def add(self, key: str, result: Result) -> None:
        self.results[key] = result
        line = {"format": FORMAT, "key": key, "figures": result.figures, "seconds": result.seconds}
        self._append(orjson.dumps(line, option=orjson.OPT_APPEND_NEWLINE))

    def _read(self, line: bytes) -> None:
        """The trial of a line that was cut off or damaged is simply run again."""
        try:
            entry: dict[str, Any] = orjson.loads(line)
            figures = entry["figures"]
            whole = all(isinstance(figures[name], int | float) for name in STRATEGY_COLUMNS)
            if entry["format"] == FORMAT and whole:
                self.results[entry["key"]] = Result(figures, float(entry["seconds"]), {})
        except (ValueError, KeyError, TypeError):
            return

    def _append(self, data: bytes) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("ab") as file:
                file.write(data)
        except OSError as error:
            raise InputError(f"{self._path}: cannot be written: {error.strerror}") from None


@cache
def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "unknown"
