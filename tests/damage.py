"""Damages a file's bytes at random, for bounded fuzz runs of the readers."""

import random
import re

_NASTY = (
    *(b"", b"\0", b"\xff", b"\n", b'"', b"'", b",", b";", b"[", b"]", b"{", b"}", b"=", b"#"),
    *(b"-1", b"0", b"1e99", b"nan", b"9" * 30, b"99:99", b"168:00", b"true", b"null", b"[]", b"{}"),
    *(b"0001-01-01", b"9999-12-31", b"1979-05-27T07:32:00Z", b'""', b"x" * 300, "²".encode()),
)


def damaged(sound: bytes, rng: random.Random) -> bytes:
    """One to three words or lines are replaced, repeated, swapped or cut."""
    data = sound
    for _ in range(rng.randint(1, 3)):
        spans = [
            m.span() for m in re.finditer(rng.choice([rb"[\w:.-]+", rb'"[^"]*"', rb".+\n"]), data)
        ]
        if spans:
            (start, end), (other, other_end) = rng.choice(spans), rng.choice(spans)
            choices = [rng.choice(_NASTY)] * 3 + [data[other:other_end], data[start:end] * 2]
            data = data[:start] + rng.choice(choices) + data[end:]
    return data[: rng.randrange(len(data) + 1)] if rng.random() < 0.05 else data
