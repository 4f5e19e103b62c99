from itertools import product, zip_longest
from math import log2, prod

import numpy as np
import pytest

from models.cores.entropy.chains import Link, reduce_chains
from models.cores.entropy.core import CORE
from models.cores.entropy.truncation import stop_layer, variations
from models.errors import InputError


def chain_problem(deepest, transitions, **fields):
    shares = [np.asarray(deepest)]
    for matrix in reversed(transitions):
        shares.insert(0, shares[0] @ matrix)
    layers = [
        {"probabilities": p.tolist(), "transitions": None if m is None else m.tolist()}
        for p, m in zip_longest(shares, transitions)
    ]
    return CORE.validate({"layers": layers, **fields})


def weighted(result):
    return [layer.weighted_entropy for layer in result.layers]


def test_the_published_example_stops_at_nine_and_keeps_eight():
    result = CORE.solve(CORE.example())
    layers = result.layers

    assert (result.objective, result.cut, result.stop) == (8, 8, 9)
    assert [layer.entropy for layer in layers[:4]] == pytest.approx(
        [1.2861, 1.3253, 1.5775, 1.4846], abs=2e-4
    )
    assert [layer.conditional_entropy for layer in layers[1:4]] == pytest.approx(
        [1.0491, 1.0732, 1.0739], abs=2e-4
    )
    assert weighted(result) == pytest.approx(
        [1.2861, 0.5936, 0.4111, 0.2925, 0.2261, 0.1884, 0.1648, 0.1460, 0.1301, 0.1191, 0.1053],
        abs=2e-4,
    )
    assert [layer.variation for layer in layers[1:]] == pytest.approx(
        [1, 0.2086, 0.1193, 0.0627, 0.0344, 0.0211, 0.0164, 0.0137, 0.0095, 0.0117], abs=2e-4
    )
    assert {s.tolerance: s.cut for s in result.sensitivity if s.decay == 2} == {
        0.1: 3, 0.05: 4, 0.02: 6, 0.01: 8, 0.005: 10,
    }  # fmt: skip


def test_both_stop_rules_on_the_printed_table():
    printed = [2.5693, 1.2861, 0.5972, 0.1735, 0.0953, 0.0378, 0.0235]
    first, total = variations(printed, "first-drop"), variations(printed, "total-drop")

    assert first[1:] == pytest.approx([1, 0.5368, 0.3301, 0.0609, 0.0448, 0.0111], abs=2e-4)
    assert total[1:] == pytest.approx([1, 0.3493, 0.1769, 0.0316, 0.0227, 0.0056], abs=2e-4)
    assert (stop_layer(first, 0.01), stop_layer(total, 0.01)) == (None, 6)
    assert variations([h * np.log(2) for h in printed], "total-drop")[1:] == pytest.approx(
        total[1:]
    )


@pytest.mark.parametrize("seed", range(10))
def test_each_cut_has_the_entropy_of_its_joint_distribution(seed):
    draw = np.random.default_rng(seed)
    transitions = list(draw.dirichlet(np.ones(3), (4, 3)))
    problem = chain_problem(draw.dirichlet(np.ones(3)), transitions)

    for depth, value in enumerate(weighted(CORE.solve(problem))):
        outcomes = [
            problem.layers[depth].probabilities[path[depth]]
            * prod(transitions[s][path[s + 1], path[s]] for s in range(depth))
            for path in product(range(3), repeat=depth + 1)
        ]
        assert value * (depth + 1) ** 2 == pytest.approx(-sum(p * log2(p) for p in outcomes))


def test_closed_forms():
    same = chain_problem([0.5, 0.5, 0], [np.eye(3)] * 2, weights=[4, 2, 1])
    uniform = chain_problem([0.25] * 4, [np.full((4, 4), 0.25)] * 2)

    assert weighted(CORE.solve(same)) == pytest.approx([4, 2, 1])
    assert weighted(CORE.solve(uniform)) == pytest.approx([2, 2 * 2 / 4, 2 * 3 / 9])


def test_the_primary_part_is_added_to_each_row():
    root = {
        "probabilities": [0.45, 0.55],
        "primary": [0.2, 0.3],
        "transitions": [[0.5, 0], [0, 0.5]],
    }
    result = CORE.solve(CORE.validate({"layers": [root, {"probabilities": [0.5, 0.5]}]}))

    assert result.layers[0].transitions == [[0.7, 0.3], [0.2, 0.8]]


def test_a_sampled_log_recovers_its_matrices():
    draw = np.random.default_rng(0)
    truth = draw.dirichlet(np.ones(2), (2, 2))
    chains = []
    for _ in range(4000):
        far = draw.integers(2)
        near = int(draw.random() < truth[1, far, 1])
        hub = int(draw.random() < truth[0, near, 1])
        chains.append([Link("far", str(far)), Link("near", str(near)), Link("hub", str(hub), 1)])

    layers = reduce_chains(chains).layers

    assert np.array([layer.transitions for layer in layers[:2]]) == pytest.approx(truth, abs=0.04)


def test_chains_give_a_tree_with_losses_and_count_a_shared_cause_once():
    fault = Link("C", "signal", 60, key="fault")
    result = reduce_chains(
        [
            [fault, Link("B", "signal", 30), Link("A", "signal", 100)],
            [fault, Link("B", "crew", 10)],
            [Link("D", "crew", 0), Link("A", "crew", 100)],
            [Link("elsewhere", "crew", 5)],
        ]
    )

    assert (result.root, result.cut, result.stop) == ("A", 2, None)
    assert [(n.id, n.parent, n.loss, n.entropy) for n in result.tree] == [
        ("A", None, 200, 1), ("B", "A", 40, 1), ("C", "B", 60, 0), ("D", "A", 0, 0),
    ]  # fmt: skip
    # A fifth of the loss lies beyond layer 1, and its nodes have two bits between them.
    assert result.layers[1].loss_weighted_entropy == pytest.approx(0.4)


def test_a_long_line_is_cut_short():
    # With every cause passed on unchanged, H(s) = 1 / (s + 1)², which first qualifies at s = 6.
    chains = [[Link(f"km {k}", driver) for k in range(12, -1, -1)] for driver in ("crew", "snow")]
    result = reduce_chains(chains, root="km 0")

    assert (result.cut, len(result.tree), len(result.dropped)) == (5, 6, 7)


def test_no_incidents_and_a_single_driver_keep_everything():
    assert reduce_chains([]).tree == []
    result = reduce_chains([[Link("B", "crew"), Link("A", "crew", 1)]])
    assert (result.cut, result.stop) == (1, None)


def test_hysteresis_holds_the_cut_through_a_small_change_only():
    before = CORE.solve(CORE.example())
    nudged, moved = (CORE.changed(CORE.example(), tolerance=each) for each in (0.009, 0.05))

    assert CORE.solve(nudged).cut == 10
    assert (CORE.solve(nudged, previous=before).cut, CORE.solve(moved, previous=before).cut) == (
        8,
        4,
    )


def test_incidents_are_logged_corrected_and_leave_the_window():
    problem = CORE.validate({"window": 60, "root": "A", "upstream": {"A": ["B"]}})
    for at, name, driver in [(0, "1", "crew"), (30, "2", "crew"), (40, "2", "snow")]:
        incident = {"id": name, "node": "A", "driver": driver}
        event = CORE.parse_event({"type": "incident", "at": at, "incident": incident})
        problem = CORE.apply(problem, event)
    later = CORE.apply(problem, CORE.parse_event({"type": "tick", "at": 61}))

    assert CORE.solve(problem).layers[0].entropy == pytest.approx(1)
    assert CORE.solve(later).drivers == ["snow"]


def test_rows_that_do_not_add_up_are_refused():
    with pytest.raises(InputError, match=r"layers\[0\] has probabilities that add up to 0.9"):
        CORE.validate({"layers": [{"probabilities": [0.5, 0.4]}]})


def test_the_checker_refuses_another_cut():
    result = CORE.solve(CORE.example()).model_copy(update={"cut": 6, "objective": 6})

    assert CORE.check(CORE.example(), result) == ["the rule keeps cut 8, not 6"]
