from urllib.parse import unquote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from events.topics import TRAFFIC, Topics, level


def test_a_train_name_cannot_add_levels_or_wildcards():
    assert Topics("a/b").train("2026-03-02", "IC+1/#") == (
        "rail/a%2Fb/trains/2026-03-02/IC%2B1%2F%23"
    )


def test_ordinary_names_stay_readable():
    assert level("Öresundståg 1036") == "Öresundståg 1036"


@given(st.text())
def test_a_level_decodes_to_the_name(name):
    assert unquote(level(name)) == name
    assert not set(level(name)) & set("/+#\0")


@pytest.mark.parametrize(
    ("topic", "stream"),
    [
        ("rail/cores/events", TRAFFIC),
        ("rail/x/events/cores/energy", TRAFFIC),
        ("rail/x/cores/energy/events", "cores/energy"),
        ("rail/x/cores/energy/events/depot", "cores/energy"),
    ],
)
def test_the_topic_names_the_stream(topic, stream):
    assert Topics("x").stream_of(topic) == stream
