import gzip
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.errors import InputError
from models.files import MAX_DEPTH, MIB, parse_json, read_json, read_lines, read_text, write_file

TEXT = "Båa,Mörrum\nNättraby\n"


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_gives_the_same_text(tmp_path, encoding, line_end, pack):
    (tmp_path / "f").write_bytes(pack(TEXT.replace("\n", line_end).encode(encoding)))

    assert read_text(tmp_path / "f") == TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(b" " * 3 * MIB), "more than the limit of 1 MiB"),
        (b" " * (MIB + 1), "more than the limit of 1 MiB"),
        (gzip.compress(b"[1, 2, 3]")[:-6], "cut short"),
        ('"å\n'.encode() + 'ö"'.encode("cp1252"), "line 2: mixes UTF-8"),
        ("a\nMörrum".encode("cp850"), "line 2: is in an old code page"),
        ("Hässleholm".encode("mac_roman"), "line 1: is in an old code page"),
        ("Москва".encode("cp1251"), "line 1: is in an old code page"),
        (b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\x03\x03\x03\x03\x03", "not a text file"),
        (b"", "is empty"),
        (b'{\n"a": 1,\n}', "line [23], column"),
        (b"[" * 100_000, "nested more than 64 deep"),
    ],
    ids=range(11),
)
def test_a_refusal_names_the_file_and_the_cause(tmp_path, content, cause):
    (tmp_path / "f.json").write_bytes(content)

    with pytest.raises(InputError, match=f"f.json.*{cause}"):
        read_json(tmp_path / "f.json", limit=MIB)


@given(st.integers(MAX_DEPTH - 2, MAX_DEPTH + 2), st.text('[]{}"\\a'))
def test_brackets_inside_strings_are_not_nesting(depth, text):
    document = text
    for _ in range(depth):
        document = [text, document]

    if depth <= MAX_DEPTH:
        assert parse_json(json.dumps(document), "f") == document
    else:
        with pytest.raises(InputError, match="nested"):
            parse_json(json.dumps(document), "f")


def test_lines_keep_their_numbers_past_blank_ones(tmp_path):
    (tmp_path / "f").write_text("a\n\n  \nb\u2028c\n")

    assert list(read_lines(tmp_path / "f")) == [(1, "a"), (4, "b\u2028c")]


def test_a_failed_write_leaves_nothing_behind(tmp_path):
    (tmp_path / "taken").mkdir()

    with pytest.raises(InputError, match="taken: cannot be written"):
        write_file(tmp_path / "taken", "text")
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]
