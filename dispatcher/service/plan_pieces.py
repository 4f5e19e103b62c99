"""A plan as pieces of JSON, so that only those that change are handed over and stored."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

import orjson

from events.journal import Journal
from events.journal.database import StoreError, damaged

TrainKey = tuple[str, str]
"""The date and the train."""
Key = TypeVar("Key")

FORMAT = 1
_WHOLE, _PIECES, _INDEX = "plan", "plan/", "plan/index"


class PlanPieces(NamedTuple):
    """Each table is in the document's order."""

    fields: Mapping[str, bytes] = {}
    """The value of each field but the next two."""
    expected: Mapping[TrainKey, bytes] = {}
    """A train's items of that list, with commas between them."""
    trains: Mapping[TrainKey, bytes] = {}

    @classmethod
    def of(cls, document: bytes) -> "PlanPieces":
        plan, expected = orjson.loads(document), dict[TrainKey, list[Any]]()
        for item in plan.pop("expected", ()):
            expected.setdefault((item["date"], item["train"]), []).append(item)
        trains = {(each["date"], each["train"]): orjson.dumps(each) for each in plan.pop("trains")}
        return cls(
            {name: orjson.dumps(value) for name, value in plan.items()},
            {key: orjson.dumps(items)[1:-1] for key, items in expected.items()},
            trains,
        )

    def document(self) -> bytes:
        """One join, as a country's plan is several megabytes."""
        fields = b",".join(b'"%s":%s' % (name.encode(), text) for name, text in self.fields.items())
        head = b'{%s,"expected":[%s],"trains":[' % (fields, b",".join(self.expected.values()))
        pieces = [*self.trains.values()] or [b""]
        pieces[0] = head + pieces[0]
        pieces[-1] += b"]}"
        return b",".join(pieces)

    def since(self, before: "PlanPieces") -> "PlanPieces":
        """The same keys, with an empty piece for each that has not changed."""
        return PlanPieces(*map(_since, self, before))  # type: ignore[arg-type]

    def after(self, before: "PlanPieces") -> "PlanPieces":
        """The inverse of `since`."""
        return PlanPieces(*map(_after, self, before))  # type: ignore[arg-type]


def records_for(pieces: PlanPieces, stored: PlanPieces | None) -> dict[str, bytes | None]:
    """What turns the journal's plan into this one. `stored` is None if it has no pieces yet."""
    records: dict[str, bytes | None] = {_WHOLE: None} if stored is None else {}
    tables: Any = zip(PlanPieces._fields, pieces, stored or PlanPieces(), strict=True)
    for table, new, old in tables:
        records |= {_name(table, key): text for key, text in new.items() if text != old.get(key)}
        if list(new) != list(old):
            records |= {_name(table, key): None for key in old.keys() - new.keys()}
            index = {name: [*keys] for name, keys in pieces._asdict().items()}
            records[_INDEX] = orjson.dumps({"format": FORMAT, **index})
    return records


def stored_pieces(journal: Journal) -> PlanPieces | None:
    """None if there is no plan, or only the whole one that release 0.1.0 keeps."""
    records = journal.records(_PIECES)
    if _INDEX not in records:
        return None
    index = orjson.loads(records[_INDEX])
    if index["format"] != FORMAT:
        raise StoreError(f"{journal.path}: its plan was stored by a newer release; use that one")
    try:
        return PlanPieces(
            {name: records[_name("fields", name)] for name in index["fields"]},
            {(d, t): records[_name("expected", (d, t))] for d, t in index["expected"]},
            {(d, t): records[_name("trains", (d, t))] for d, t in index["trains"]},
        )
    except KeyError as error:
        raise damaged(journal.path, f"the record {error} is missing") from None


def stored_whole(journal: Journal) -> PlanPieces | None:
    """The plan as release 0.1.0 keeps it."""
    document = journal.record(_WHOLE)
    return None if document is None else PlanPieces.of(document)


def _name(table: str, key: str | TrainKey) -> str:
    return f"{_PIECES}{table}/{key if isinstance(key, str) else '/'.join(key)}"


def _since(new: Mapping[Key, bytes], old: Mapping[Key, bytes]) -> dict[Key, bytes]:
    return {key: b"" if text == old.get(key) else text for key, text in new.items()}


def _after(news: Mapping[Key, bytes], old: Mapping[Key, bytes]) -> dict[Key, bytes]:
    return {key: text or old[key] for key, text in news.items()}
