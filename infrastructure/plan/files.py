"""A plan as JSON."""

from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import orjson
from pydantic import TypeAdapter, ValidationError

from infrastructure.plan.model import Expected, Movement, Plan, TrainPlan, Wait
from infrastructure.plan.times import iso
from models.errors import InputError
from models.files import read_text

FIELDS = tuple(dict.fromkeys(("format", *Plan.__dataclass_fields__)))


def plan_json(plan: Plan) -> bytes:
    """One line, with the trains last. Only those that no earlier plan had take any time."""
    fields = fields_json(plan, [name for name in FIELDS if name not in ("expected", "trains")])
    document = {name: orjson.Fragment(text) for name, text in fields.items()}
    expected = [_expected(item, plan.timezone) for item in plan.expected]
    trains = [orjson.Fragment(train_json(train, plan.timezone)) for train in plan.trains]
    return orjson.dumps({**document, "expected": expected, "trains": trains})


def fields_json(plan: Plan, names: Sequence[str]) -> dict[str, bytes]:
    """The values of some fields, as in `plan_json`."""
    found = _adapter().dump_python(plan, mode="json", context=plan.timezone, include=set(names))
    return {name: orjson.dumps(found[name]) for name in names}


def expected_json(items: Iterable[Expected], timezone: str) -> bytes:
    """Some items of that list, as in `plan_json`, with commas between them."""
    return orjson.dumps([_expected(item, timezone) for item in items])[1:-1]


def train_json(train: TrainPlan, timezone: str) -> bytes:
    """A train's part of `plan_json`. It is kept with the train, which belongs to one area."""
    text: bytes | None = train.__dict__.get("_json")
    if text is None:
        text = train.__dict__["_json"] = orjson.dumps(_train(train, timezone))
    return text


def parse_plan(text: bytes | str, source: str = "plan") -> Plan:
    try:
        return _adapter().validate_json(text)
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(
            f"[{part}]" if isinstance(part, int) else f".{part}" for part in first["loc"]
        )
        where = f"{source}, {place.lstrip('.')}" if place else source
        raise InputError(f"{where}: {first['msg']}") from None


def read_plan(path: Path) -> Plan:
    return parse_plan(read_text(path), str(path))


@cache
def _adapter() -> TypeAdapter[Plan]:
    return TypeAdapter(Plan)


def _train(train: TrainPlan, timezone: str) -> dict[str, Any]:
    document: dict[str, Any] = {"train": train.train, "date": train.date, "delay": train.delay}
    if train.public_name is not None:
        document["public_name"] = train.public_name
    if train.next_train is not None:
        document["next_train"] = train.next_train
    document["weight"] = train.weight
    document["reported"] = None if train.reported is None else iso(train.reported, timezone)
    if train.estimated:
        document["estimated"] = True
    document["stale"] = train.stale
    document["waits"] = [_wait(wait, timezone) for wait in train.waits]
    if advice := train.speed_advice:
        times = {"start": iso(advice.start, timezone), "clear": iso(advice.clear, timezone)}
        document["speed_advice"] = vars(advice) | times
    document["movements"] = [_movement(movement, timezone) for movement in train.movements]
    return document


def _expected(item: Expected, timezone: str) -> dict[str, Any]:
    planned, arrival = iso(item.planned_arrival, timezone), iso(item.arrival, timezone)
    return {**vars(item), "planned_arrival": planned, "arrival": arrival}


def _wait(wait: Wait, timezone: str) -> dict[str, Any]:
    return {**vars(wait), "start": iso(wait.start, timezone)}


def _movement(movement: Movement, timezone: str) -> dict[str, Any]:
    document: dict[str, Any] = {
        "section": movement.section,
        "track": movement.track,
        "enter": iso(movement.enter, timezone),
        "leave": None if movement.leave is None else iso(movement.leave, timezone),
    }
    if movement.switches is not None:
        document["switches"] = list(movement.switches)
    if movement.block is not None:
        document["block"] = movement.block
        return document
    if movement.planned_arrival is not None:
        document["planned_arrival"] = iso(movement.planned_arrival, timezone)
    if movement.planned_departure is not None:
        document["planned_departure"] = iso(movement.planned_departure, timezone)
    if movement.planned_track is not None:
        document["planned_track"] = movement.planned_track
    if movement.stop:
        document["stop"] = True
    return document
