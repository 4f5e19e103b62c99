"""Reads files as people save them: in any common encoding, gzipped or not, within stated limits.

Every refusal is an `InputError` that names the file.
"""

import codecs
import gzip
import io
import os
import re
import zlib
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import accumulate
from pathlib import Path
from typing import Any

import orjson

from models.errors import InputError

MIB = 1 << 20
MAX_BYTES = 256 * MIB
MAX_DEPTH = 64

_GZIP_MAGIC = b"\x1f\x8b"
# The little-endian mark of UTF-32 starts with that of UTF-16, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# The å, ä and ö of DOS and of old Macs, which Windows-1252 would make a sign or a capital inside a
# word; and whole words in another alphabet.
_OTHER_CODE_PAGE = re.compile(rb"[A-Za-z][\x84\x86\x8a\x8c\x94][a-z]|[\xc0-\xff]{5}")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_DEPTH_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """The file's content, unpacked if it is gzipped. `limit` applies to both forms."""
    with refusing_memory_errors(path):
        try:
            with path.open("rb") as file:
                if os.fstat(file.fileno()).st_size > limit:
                    raise _too_large(path, limit)
                data = _read_limited(file, path, limit)
            if data.startswith(_GZIP_MAGIC):
                data = _read_limited(gzip.GzipFile(fileobj=io.BytesIO(data)), path, limit)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(f"{path}: the gzip data is damaged or cut short ({error})") from None
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    return data


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    """The file as text, with every kind of line end turned into a newline."""
    with refusing_memory_errors(path):
        return decode_text(read_bytes(path, limit), path)


def read_json(path: Path, limit: int = MAX_BYTES) -> Any:
    with refusing_memory_errors(path):
        return parse_json(read_text(path, limit), path)


def read_lines(path: Path, limit: int = MAX_BYTES) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, each with its number, as for JSON Lines."""
    return numbered_lines(read_text(path, limit))


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    number, position = 1, 0
    for match in re.finditer(r"[^\s\ufeff][^\n]*", text):
        number += text.count("\n", position, match.start())
        position = match.end()
        yield number, match[0]


def decode_text(data: bytes, source: object) -> str:
    """Follow a byte-order mark; without one, try UTF-16, UTF-8 and then Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    encoding = encoding or _unmarked_utf16(data)
    try:
        text = data.decode(encoding) if encoding else _decode_unmarked(data, source)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        expected = (encoding or "UTF-8 or Windows-1252").replace("utf", "UTF")
        raise InputError(f"{source}, line {line}: not {expected} text; save it as UTF-8") from None
    # DOS programs end a file with Ctrl-Z, and a crash can pad one with zeros.
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{source}: not a text file; save it as UTF-8 text")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def parse_json(text: str | bytes, source: object, first_line: int = 1) -> Any:
    """`first_line` is the number in the file of the text's first line."""
    data = text.encode(errors="replace") if isinstance(text, str) else text
    if not data or data.isspace():
        raise InputError(f"{source}: is empty")
    if _nests_too_deeply(data):
        raise InputError(f"{source}: JSON nested more than {MAX_DEPTH} deep")
    try:
        return orjson.loads(data)
    except orjson.JSONDecodeError as error:
        place = f"line {first_line + error.lineno - 1}, column {error.colno}"
        raise InputError(f"{source}, {place}: not valid JSON: {error.msg}") from None


def write_file(path: Path, content: str | bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


@contextmanager
def refusing_memory_errors(source: object) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(f"{source}: too large for the memory that is available") from None


def _read_limited(stream: io.BufferedIOBase, path: Path, limit: int) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(MIB):
        content.write(chunk)
        if content.tell() > limit:
            raise _too_large(path, limit)
    return content.getvalue()


def _too_large(path: Path, limit: int) -> InputError:
    return InputError(f"{path}: holds more than the limit of {limit / MIB:g} MiB")


def _unmarked_utf16(data: bytes) -> str | None:
    """Mostly Latin text in UTF-16 has a zero in every other byte."""
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _decode_unmarked(data: bytes, source: object) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        # Windows-1252 accepts nearly anything, and would garble the file's UTF-8 part.
        if re.search(rb"\xc3[\x80-\xbf]", data):
            line = data.count(b"\n", 0, error.start) + 1
            problem = "mixes UTF-8 with another encoding; save it as UTF-8"
            raise InputError(f"{source}, line {line}: {problem}") from None
        if foreign := _OTHER_CODE_PAGE.search(data):
            line = data.count(b"\n", 0, foreign.start()) + 1
            problem = "is in an old code page other than Windows-1252; save it as UTF-8"
            raise InputError(f"{source}, line {line}: {problem}") from None
        return data.decode("cp1252")


def _nests_too_deeply(data: bytes) -> bool:
    if data.count(b"[") + data.count(b"{") <= MAX_DEPTH:
        return False
    structure = data.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE)
    brackets = re.sub(rb'"[^"]*"?', b"", structure.replace(b'""', b""))
    depths = accumulate(array("b", brackets.translate(_DEPTH_STEPS)))
    return any(map(MAX_DEPTH.__lt__, depths))
