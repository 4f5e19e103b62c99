"""What has changed from one published plan to another, as a JSON Patch (RFC 6902)."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import orjson

from dispatcher.service.plan_pieces import PlanPieces

FORMAT = 1
# The service changes these without a new revision. Every delta sets them whole, so that it fits
# its base whichever warnings that was published with.
_WARNINGS = ("stale", "alarms")

Operation = dict[str, Any]


class Deltas:
    """Those that lead to one plan. Each is made once, however many readers ask for it."""

    def __init__(self, plan: PlanPieces) -> None:
        self.plan = plan
        self._made: dict[int, bytes] = {}

    def follows(self, base: PlanPieces) -> bool:
        """Whether a reader can tell by the revision alone that a delta from `base` fits."""
        return self.plan.trains is base.trains or _revision(self.plan) > _revision(base)

    def since(self, base: PlanPieces | None) -> bytes:
        """Where there is nothing to follow from, it tells its readers to take the whole plan."""
        if base is None or not self.follows(base):
            return self._delta(None, [])
        if (number := _revision(base)) not in self._made:
            self._made[number] = self._delta(number, [*_plan_changes(base, self.plan)])
        return self._made[number]

    def _delta(self, base: int | None, patch: list[Operation]) -> bytes:
        revision = _revision(self.plan)
        return orjson.dumps({"format": FORMAT, "base": base, "revision": revision, "patch": patch})


def _revision(plan: PlanPieces) -> int:
    return int(plan.fields["revision"])


def _plan_changes(old: PlanPieces, new: PlanPieces) -> Iterator[Operation]:
    yield from (_replace(f"/{name}", orjson.Fragment(new.fields[name])) for name in _WARNINGS)
    changed = {name for name, _ in old.fields.items() ^ new.fields.items()} - {*_WARNINGS}
    before, after = (
        {name: orjson.loads(text) for name, text in plan.fields.items() if name in changed}
        for plan in (old, new)
    )
    yield from _value_changes("", before, after)
    yield from _list_changes("/expected", _expected(old), _expected(new))
    yield from _list_changes("/trains", [*old.trains.values()], [*new.trains.values()])


def _expected(plan: PlanPieces) -> list[bytes]:
    return [item for piece in plan.expected.values() for item in _items(piece)]


@lru_cache(maxsize=4096)
def _items(piece: bytes) -> tuple[bytes, ...]:
    return tuple(map(orjson.dumps, orjson.loads(b"[%s]" % piece)))


def _value_changes(path: str, old: Any, new: Any) -> Iterator[Operation]:
    if old == new:
        return
    if isinstance(old, dict) and isinstance(new, dict):
        # The keys are the plan's own field names, none of which needs escaping in a path.
        yield from ({"op": "remove", "path": f"{path}/{key}"} for key in old if key not in new)
        for key, value in new.items():
            if key in old:
                yield from _value_changes(f"{path}/{key}", old[key], value)
            else:
                yield {"op": "add", "path": f"{path}/{key}", "value": value}
    elif old and new and isinstance(old, list) and isinstance(new, list):
        yield from _list_changes(path, [*map(orjson.dumps, old)], [*map(orjson.dumps, new)])
    else:
        yield _replace(path, new)


def _list_changes(path: str, old: Sequence[bytes], new: Sequence[bytes]) -> Iterator[Operation]:
    """In one pass. The list is `new[:made]` followed by `old[used:]` at every step."""
    if old == new:
        return
    in_old = {item: place for place, item in enumerate(old)}
    in_new = {item: place for place, item in enumerate(new)}
    used = made = 0
    while used < len(old) or made < len(new):
        if used < len(old) and made < len(new) and old[used] == new[made]:
            used, made = used + 1, made + 1
            continue
        # How far ahead each list has the other's next item. Negative if it has it no more.
        kept = in_new.get(old[used], -1) - made if used < len(old) else len(new)
        known = in_old.get(new[made], -1) - used if made < len(new) else len(old)
        if kept < 0 and known < 0:
            yield _replace(f"{path}/{made}", orjson.Fragment(new[made]))
            used, made = used + 1, made + 1
        elif made == len(new) or (used < len(old) and (kept < 0 or 0 <= known < kept)):
            yield {"op": "remove", "path": f"{path}/{made}"}
            used += 1
        else:
            yield {"op": "add", "path": f"{path}/{made}", "value": orjson.Fragment(new[made])}
            made += 1


def _replace(path: str, value: Any) -> Operation:
    return {"op": "replace", "path": path, "value": value}
