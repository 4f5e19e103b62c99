"""Puts the sender's name into an event before it is read, so that the journal has it too."""

from codecs import BOM_UTF8

import orjson


def signed(payload: bytes, name: str | None) -> bytes:
    """With `by` as given, whatever the sender wrote. What is no event is left to be refused."""
    try:
        fields = orjson.loads(payload.removeprefix(BOM_UTF8))
    except orjson.JSONDecodeError:
        return payload
    if not isinstance(fields, dict) or fields.get("by") == name:
        return payload
    fields.pop("by", None)
    try:
        return orjson.dumps(fields if name is None else fields | {"by": name})
    except orjson.JSONEncodeError:
        # Nested too deeply to be written again. Of two equal keys, the last one counts.
        return payload.rstrip()[:-1] + b',"by":%s}' % orjson.dumps(name)
