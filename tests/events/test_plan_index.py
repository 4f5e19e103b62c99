import orjson
from hypothesis import given
from hypothesis import strategies as st

from events.plan_index import PlanAssembler, index_messages
from events.topics import Topics

TOPICS = Topics("a/b")
TEXT = st.text(max_size=40).flatmap(lambda text: st.sampled_from([text, text * 30, '"\\' * 200]))


def pieces(plan, room):
    trains = {TOPICS.train(t["date"], t["train"]): orjson.dumps(t) for t in plan["trains"]}
    fitting = {topic: payload for topic, payload in trains.items() if len(payload) <= room}
    return fitting | index_messages(plan, TOPICS, fitting.get, room)


def plan_of(notes, alarms=()):
    trains = [{"train": f"#{n}", "date": "2026-03-02", "note": t} for n, t in enumerate(notes)]
    return {"revision": 1, "alarms": list(alarms), "trains": trains}


@given(st.lists(TEXT, max_size=8), st.lists(TEXT, max_size=3), st.integers(250, 4000), st.randoms())
def test_any_plan_is_whole_again_with_its_last_piece_and_no_sooner(notes, alarms, room, chance):
    plan, assembler = plan_of(notes, alarms), PlanAssembler(TOPICS)
    messages = list(pieces(plan, room).items())
    chance.shuffle(messages)

    for topic, payload in messages:
        assert len(payload) <= room
        assert assembler.plan() is None
        assembler.take(topic, payload)

    assert assembler.plan() == plan


def test_a_train_of_another_revision_is_not_taken():
    assembler = PlanAssembler(TOPICS)
    messages = pieces(plan_of(["old"]), 1000)
    messages[TOPICS.index] = pieces(plan_of(["new"]), 1000)[TOPICS.index]
    for message in messages.items():
        assembler.take(*message)

    assert assembler.plan() is None
