"""Turns a solver's approximate flows into a routing that is exact and has no loops."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from wsnplan.model.fields import Floats, Indices
from wsnplan.solvers.folding import Folding
from wsnplan.solvers.network import Network, Tree

_NOISE = 1e-11  # a share below this is rounding error
NEARLY_FITS = (
    1 + 5e-8
)  # a plan may fill a link this far, which is safely inside the checker's limit


@dataclass(frozen=True)
class Routing:
    """A flow on each of these links. Every node that reaches a sink has one or more of them."""

    links: Indices
    flow: Floats

    def sent(self, network: Network) -> Floats:
        """Each node's outgoing traffic."""
        return np.bincount(network.source[self.links], self.flow, network.size).astype(float)

    def shares(self, network: Network) -> Floats:
        """Each link's part of its source's traffic. A silent node's one link has all of it."""
        sent = self.sent(network)[network.source[self.links]]
        return np.divide(self.flow, sent, out=np.ones(len(sent)), where=sent > 0)

    def drain(self, network: Network) -> Floats:
        """Each node's power over its battery: 1 / its lifetime."""
        return network.power_w(self.links, self.flow) / network.battery

    def energy(self, network: Network) -> float:
        """The power that the traffic costs all radios together."""
        return float(np.sum(self.flow * network.energy[self.links]))

    def congestion(self, network: Network) -> Floats:
        """Each link's flow over its bandwidth."""
        return self.flow / network.bandwidth[self.links]


def along_tree(network: Network, tree: Tree) -> Routing:
    return Routing(tree.links, tree.flow(network.rate))


def cleaned(network: Network, rough: Routing, tree: Tree) -> Routing:
    """Keeps the shares of the links in use, and gives the nodes that use none the tree's link."""
    source, target = network.source[rough.links], network.target[rough.links]
    flow = _without_loops(source, target, rough.flow, network.size)
    flow[flow <= _NOISE * np.bincount(source, flow, network.size)[source]] = 0
    while True:  # noise may also flow into a node from which nothing flows
        silent = network.senders & (np.bincount(source, flow, network.size) == 0)
        if not (stray := silent[target] & (flow > 0)).any():
            break
        flow[stray] = 0
    used = Routing(rough.links[flow > 0], flow[flow > 0])
    links = np.concatenate([used.links, tree.exit[silent]])
    exact = by_shares(network, links, np.append(used.shares(network), np.ones(silent.sum())))
    # Rounding can leave several links, all empty, at a node that nothing reaches. It needs one.
    source = network.source[exact.links]
    empty = np.flatnonzero(exact.sent(network)[source] == 0)
    extra = np.delete(empty, np.unique(source[empty], return_index=True)[1])
    return Routing(np.delete(exact.links, extra), np.delete(exact.flow, extra))


def untangled(network: Network, rough: Routing, distance: Floats) -> Routing:
    """Roughly the same flows without their loops, for flows with too many to cancel one by one.

    Opposite flows cancel. Of the loops that are left, the links that lead no nearer to a sink go.
    """
    source, target = network.source[rough.links], network.target[rough.links]
    shape = network.size, network.size
    flow = rough.flow - sparse.csr_array((rough.flow, (source, target)), shape)[target, source]
    live = flow > 0
    graph = sparse.csr_array((flow[live], (source[live], target[live])), shape)
    _, group = csgraph.connected_components(graph, connection="strong")
    live &= (group[source] != group[target]) | (distance[target] < distance[source])
    return Routing(rough.links[live], flow[live])


def by_shares(network: Network, links: Indices, shares: Floats) -> Routing:
    """The flows when each node splits all that it makes and receives by these shares."""
    folding = Folding(network, links, np.zeros(network.size, bool))
    ends = np.stack([network.source[folding.columns], network.target[folding.last_link]])
    nodes, numbered = np.unique(ends, return_inverse=True)
    start, end = numbered.reshape(ends.shape)
    own, split = folding.carried[nodes], shares[folding.is_column]
    # With no loops, each pass settles one more hop exactly, and nothing is ever subtracted.
    carried = own
    for _ in range(len(nodes) + 1):
        before, carried = carried, own + np.bincount(end, split * carried[start], len(nodes))
        if np.array_equal(before, carried):
            break
    return Routing(links, folding.unfold(split * carried[start]))


def _without_loops(source: Indices, target: Indices, flow: Floats, size: int) -> Floats:
    """Takes the flow that goes round in circles away, which costs no node anything."""
    flow = flow.copy()
    while True:
        live = np.flatnonzero(flow > 0)
        graph = sparse.csr_array((flow[live], (source[live], target[live])), (size, size))
        _, group = csgraph.connected_components(graph, connection="strong")
        looping = live[group[source[live]] == group[target[live]]]
        if not len(looping):
            return flow
        onward = dict(zip(source[looping].tolist(), looping.tolist(), strict=True))
        node, walked = int(source[looping[0]]), {}
        while node not in walked:
            walked[node] = onward[node]
            node = int(target[onward[node]])
        loop = list(walked.values())[list(walked).index(node) :]
        flow[loop] -= flow[loop].min()
