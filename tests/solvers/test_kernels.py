import numpy as np
import pytest
from scipy import sparse

from tests.networks import network
from wsnplan.solvers import flows
from wsnplan.solvers.forest import Forest
from wsnplan.solvers.network import Network
from wsnplan.solvers.normal_equations import NormalEquations


@pytest.mark.parametrize("seed", range(10))
def test_forest_sums_equal_walking_each_node_to_its_root(seed):
    rng = np.random.default_rng(seed)
    parent = np.array([rng.integers(max(row - 3, -1), row) for row in range(70)])
    values = rng.random(70)
    gathered, along = np.zeros(70), np.zeros(70)
    for start in range(70):
        row = start
        while row >= 0:
            gathered[row] += values[start]
            along[start] += values[row]
            row = parent[row]
    assert Forest(parent).gather(values) == pytest.approx(gathered)
    assert Forest(parent).along(values) == pytest.approx(along)


def test_cleaning_removes_loops_and_noise_and_gives_silent_nodes_a_next_hop():
    rough = {("A", "B"): 5, ("B", "A"): 3, ("B", "S"): 2, ("A", "C"): 1e-9, ("C", "A"): 0}
    net = Network.of(
        network({"A": {"rate_bps": 2}, "B": {}, "C": {}}, {link: {} for link in rough})
    )
    ends = list(zip(net.site.nodes.id[net.source], net.site.nodes.id[net.target], strict=True))
    routing = flows.Routing(np.arange(len(ends)), np.array([rough[link] for link in ends], float))
    clean = flows.cleaned(net, routing, net.shortest_tree(net.energy))
    found = {ends[link]: flow for link, flow in zip(clean.links, clean.flow, strict=True)}
    assert found == {("A", "B"): 2, ("B", "S"): 2, ("C", "A"): 0}


def test_cleaning_leaves_one_next_hop_where_only_noise_flowed_out():
    links = {("A", "S"): {}, ("C", "A"): {}, ("C", "S"): {}}
    net = Network.of(network({"A": {"rate_bps": 2}, "C": {}}, links))
    silent = net.site.nodes.id[net.source] == "C"
    rough = flows.Routing(np.arange(3), np.where(silent, 1e-13, 2))
    clean = flows.cleaned(net, rough, net.shortest_tree(net.energy))
    assert clean.flow[silent[clean.links]].tolist() == [0]
    assert clean.shares(net).tolist() == [1, 1]


def test_the_normal_equations_equal_dense_algebra():
    rng = np.random.default_rng(0)
    dense = rng.normal(size=(12, 60)) * (rng.random((12, 60)) < 0.2)
    equations, vector = NormalEquations(sparse.csc_array(dense)), rng.normal(size=12)
    for weights in rng.random((2, 60)):
        square = dense * weights @ dense.T
        assert equations.factorise(weights, doubled=3) == pytest.approx(square[3, 3])
        assert equations.leverages().sum() == pytest.approx(12)  # each row's parts come to 1
        square[3, 3] *= 2
        assert equations.solve(vector) == pytest.approx(np.linalg.solve(square, vector))
