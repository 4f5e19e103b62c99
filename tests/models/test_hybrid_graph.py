import networkx as nx

from benchmarks.cp_sat import solve_cp_sat
from models.hybrid_graph import hybrid_graph
from tests.models.exact.queues import queue_for_one_track
from tests.models.random_problems import random_problem


def of_kind(graph, kind):
    return {(tail, head) for tail, head, its_kind in graph.edges(data="kind") if its_kind == kind}


def test_deciding_turns_an_edge_into_an_arc_from_the_first_jobs_next_operation():
    problem, schedule = queue_for_one_track([10, 5, 1], [1, 1, 1])

    before, during, after = (hybrid_graph(problem, schedule, until) for until in (-1, 0, 10))

    assert of_kind(before, "undecided") == {("0.0", "1.0"), ("0.0", "2.0"), ("1.0", "2.0")}
    assert of_kind(before, "decided") == set()
    assert of_kind(during, "undecided") == {("1.0", "2.0")}
    assert of_kind(during, "decided") == {("0.1", "1.0"), ("0.1", "2.0")}
    assert of_kind(after, "undecided") == set()
    assert of_kind(after, "decided") == {("0.1", "1.0"), ("1.1", "2.0")}
    assert [graph.nodes["2.0"]["release"] for graph in (before, during, after)] == [0, 10, 15]


def test_once_all_is_decided_the_longest_paths_are_the_releases_and_nothing_conflicts():
    for seed in range(30):
        problem = random_problem(seed)
        if (schedule := solve_cp_sat(problem).schedule) is None:
            continue
        graph = hybrid_graph(problem, schedule)

        assert of_kind(graph, "undecided") == set()
        longest = nx.single_source_bellman_ford_path_length(
            graph, "source", lambda tail, head, arcs: -max(a["weight"] for a in arcs.values())
        )
        for node, start in nx.get_node_attributes(graph, "start").items():
            assert -longest[node] == graph.nodes[node]["release"] <= start
