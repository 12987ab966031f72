"""What an mcmp plan was asked, and the network as its source sees it, read afresh."""

from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from wsnplan.model.plan import Plan
from wsnplan.model.words import quoted
from wsnplan.verify.energy import usable
from wsnplan.verify.terms import figure, link_name, require

Way = tuple[int, ...]  # rows of nodes


class Link(NamedTuple):
    reliability: float = 1.0
    reliability_std: float = 0.0
    delay_s: float = 0.0
    delay_std_s: float = 0.0


class Request:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.site, nodes = plan, plan.site, plan.site.nodes
        self.source = self._row(plan.options["source"])
        self.deadline_s: float = plan.options["max_delay_s"]
        self.reliability: float = plan.options["reliability"]
        self.sinks = set(np.flatnonzero(nodes.is_sink).tolist())
        require(self.source not in self.sinks, "its source is a sink")
        self.exits = self._exits()
        self.hops = self._hops()
        self.routes = list(zip(plan.flows.source.tolist(), plan.flows.target.tolist(), strict=True))
        self.ways = [tuple(map(self._row, path.nodes)) for path in plan.paths]
        for route in self.routes:
            self.along(route)

    def along(self, way: Way) -> list[Link]:
        for sender, target in pairwise(way):
            if target not in self.exits[sender]:
                require(False, f"no {link_name(self.site, sender, target)} can carry data")
        return [self.exits[sender][target] for sender, target in pairwise(way)]

    def nearer(self, node: int) -> dict[int, Link]:
        exits = self.exits[node].items()
        return {to: link for to, link in exits if self.hops.get(to) == self.hops[node] - 1}

    def name(self, way: Way) -> str:
        return "the path " + " → ".join(quoted(self.site.nodes.id[row]) for row in way)

    def figure(self, name: str) -> Any:
        return figure(self.plan, name)

    def _row(self, name: str) -> int:
        require(name in self.site.nodes.index, f"the node {quoted(name)} does not exist")
        return self.site.nodes.index[name]

    def _exits(self) -> dict[int, dict[int, Link]]:
        exits: dict[int, dict[int, Link]] = defaultdict(dict)
        if self.site.all_pairs:  # one perfect hop ends every way
            exits[self.source] = dict.fromkeys(self.sinks, Link())
            return exits
        table, rows = self.site.link_table, usable(self.site)
        columns = (
            getattr(table, name)[rows].tolist() for name in ("source", "target", *Link._fields)
        )
        for sender, target, *values in zip(*columns, strict=True):
            exits[sender][target] = Link(*values)
        return exits

    def _hops(self) -> dict[int, int]:
        """Only the nodes that reach a sink have an entry."""
        senders = defaultdict(list)
        for sender, targets in self.exits.items():
            for target in targets:
                senders[target].append(sender)
        hops, queue = dict.fromkeys(self.sinks, 0), list(self.sinks)
        for node in queue:
            for sender in senders[node]:
                if sender not in hops:
                    hops[sender] = hops[node] + 1
                    queue.append(sender)
        return hops
