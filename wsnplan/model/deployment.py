"""A sensor network at one moment."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from wsnplan.model import limits
from wsnplan.model.errors import EntryError, InputError
from wsnplan.model.fields import Floats, Indices, same
from wsnplan.model.geometry import distance_m, links_within
from wsnplan.model.nodes_links import (
    LINK_FIELDS,
    NODE_FIELDS,
    NODE_TEXTS,
    Links,
    Nodes,
    text_problem,
)
from wsnplan.model.radio import Radio
from wsnplan.model.words import count, listed, quoted, suggestion

if TYPE_CHECKING:
    import networkx as nx

__all__ = ["Deployment", "Event", "Links", "Nodes", "check_name", "events_among", "every_link"]


@dataclass(frozen=True)
class Event:
    """Traffic that any one of several sensors may report. Only the `aloha` planner routes it.

    Parameters
    ----------
    id : str
        Its name.
    rate_bps : float
        The data that must be reported.
    sensors : sequence of str
        The ids of the nodes that can report it.

    Raises
    ------
    InputError
        If the rate is out of range, or there is no sensor.
    """

    id: str
    rate_bps: float
    sensors: tuple[str, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "sensors", tuple(self.sensors))
        object.__setattr__(self, "rate_bps", float(self.rate_bps))
        rule = NODE_FIELDS["rate_bps"]
        problem = text_problem("id", self.id, limits.MAX_ID_CHARACTERS)
        if rule.faults(np.array([self.rate_bps]))[0]:
            problem = rule.problem("rate_bps", self.rate_bps)
        elif not self.sensors:
            problem = "sensors is empty; list at least one node that can report it."
        if problem:
            raise InputError(f"event {quoted(self.id)}: {problem}")


@dataclass(frozen=True, eq=False, repr=False)
class Deployment:
    """Nodes, links and a radio, checked on construction.

    Two deployments are equal when they describe the same network under the same name, in whatever
    order.

    Parameters
    ----------
    name : str
        What the store calls it.
    radio : Radio
        The hardware of every node that names none of `radios`.
    nodes : Nodes
        At least one must be a sink.
    links : Links, optional
        They are kept sorted by their ends. With None, every pair within the sender's range is a
        perfect link.
    events : sequence of Event
        Traffic that several sensors can report.
    assumptions, warnings : sequence of str
        What was filled in when it was read, and what of that every plan should repeat.
    version, stored_at : optional
        Its number and time in the store that it came from.
    radios : mapping of str to Radio
        Further hardware, by the names that the nodes' `radio` gives.

    Raises
    ------
    InputError
        If there is no sink, or a link, an event or a node's radio names what does not exist.
    """

    name: str
    radio: Radio
    nodes: Nodes
    links: Links | None = None
    events: tuple[Event, ...] = ()
    assumptions: tuple[str, ...] = ()
    version: int | None = None
    stored_at: str | None = None
    radios: Mapping[str, Radio] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_name(self.name)
        object.__setattr__(self, "events", tuple(self.events))
        object.__setattr__(self, "assumptions", tuple(self.assumptions))
        object.__setattr__(self, "warnings", tuple(self.warnings))
        object.__setattr__(self, "radios", dict(self.radios))
        self._check_radios()
        if not len(self.nodes):
            raise InputError("There are no nodes. List at least a sink and a sensor.")
        if self.links is None:
            self._check_implied_links()
        else:
            object.__setattr__(self, "links", self._checked_and_sorted(self.links))
        self._check_sink()
        self._check_events()

    @property
    def all_pairs(self) -> bool:
        """Whether every node can reach every other in one hop."""
        return self.links is None and bool(np.all(np.isinf(self._range_m())))

    @property
    def link_kind(self) -> str:
        """Where the links come from: "listed", "range" or "all-pairs"."""
        return "all-pairs" if self.all_pairs else "range" if self.links is None else "listed"

    @cached_property
    def link_table(self) -> Links:
        """The listed links or those that the range implies. Empty when `all_pairs`."""
        if self.links is not None:
            return self.links
        if self.all_pairs:
            return Links(np.empty(0, np.intp), np.empty(0, np.intp))
        reach = self._range_m()
        links = links_within(self.nodes, float(np.max(reach)))
        if np.ndim(reach):
            spans = distance_m(self.nodes, links.source, links.target)
            links = links.take(spans <= reach[links.source] * (1 + 1e-9))
        return links

    @cached_property
    def hardware(self) -> tuple[tuple[Radio, ...], Indices]:
        """The different radios in use, and for each node the number of its own among them."""
        if not self.radios:
            return (self.radio,), np.zeros(len(self.nodes), np.intp)
        names, numbers = np.unique(self.nodes.radio, return_inverse=True)
        return tuple(self.radios.get(name, self.radio) for name in names), numbers

    def radio_of(self, row: int) -> Radio:
        """The hardware of one node.

        Parameters
        ----------
        row : int
            A row of `nodes`.

        Returns
        -------
        Radio
        """
        return self.radios.get(self.nodes.radio[row], self.radio)

    def radio_values(self, name: str, rows: Indices | slice | int = slice(None)) -> Any:
        """One figure of the radios of some nodes.

        Parameters
        ----------
        name : str
            A numeric field of `Radio`.
        rows : array of int, optional
            Rows of `nodes`; by default all.

        Returns
        -------
        float or numpy.ndarray
            One number if all nodes have the same, else one for each row. Unknown is NaN.
        """
        radios, numbers = self.hardware
        values = np.array([getattr(radio, name) for radio in radios], float)
        return float(values[0]) if same(values, values[:1]).all() else values[numbers[rows]]

    def _range_m(self) -> Floats:
        """A radio with no range of its own has that of the deployment's."""
        own = self.radio_values("range_m")
        return np.where(np.isinf(own), self.radio.range_m, own)

    @property
    def link_count(self) -> int:
        """The number of directed links, implied ones included."""
        size = len(self.nodes)
        return size * (size - 1) if self.all_pairs else len(self.link_table)

    def with_node(self, node: str, **values: Any) -> "Deployment":
        """A copy in which one node has new values.

        Parameters
        ----------
        node : str
            Its id.
        **values
            Fields of `Nodes`, in SI units. None restores a field's default.

        Returns
        -------
        Deployment

        Raises
        ------
        InputError
            If there is no such node or field, or a value is out of range.
        """
        row = self.nodes.row(node)
        columns = self.nodes.columns()
        for name, value in (self.nodes.superseded(row, values) | values).items():
            if name not in (known := ["role", *NODE_FIELDS, *NODE_TEXTS]):
                raise InputError(
                    f"A node has no field {quoted(name)} to set. " + suggestion(name, known)
                )
            columns[name] = columns[name].astype(object)
            columns[name][row] = "sensor" if name == "role" and value is None else value
        return replace(self, nodes=Nodes(**columns), version=None)

    def take(self, rows: Indices) -> "Deployment":
        """A part of the network.

        Parameters
        ----------
        rows : array of int
            Rows of `nodes`, in the order wanted.

        Returns
        -------
        Deployment
            These nodes, with the links and events among them.

        Raises
        ------
        InputError
            If none of them is a sink.
        """
        if np.array_equal(rows, np.arange(len(self.nodes))):
            return self
        nodes, links = self.nodes.take(rows), self.links
        if links is not None:
            new_row = np.full(len(self.nodes), -1)
            new_row[rows] = np.arange(len(rows))
            links = links.take((new_row[links.source] >= 0) & (new_row[links.target] >= 0))
            links = replace(links, source=new_row[links.source], target=new_row[links.target])
        return replace(self, nodes=nodes, links=links, events=events_among(self.events, nodes))

    def to_networkx(self) -> "nx.DiGraph":
        """The network as a directed graph, which `wsnplan.from_networkx` reads back.

        Returns
        -------
        networkx.DiGraph
            Its attributes have the names of the fields. All-pairs links are not drawn.
        """
        from wsnplan.io.networkx_graphs import to_networkx

        return to_networkx(self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Deployment):
            return NotImplemented
        if (self.name, self.radio, self.radios, set(self.events), self.nodes.index.keys()) != (
            other.name,
            other.radio,
            other.radios,
            set(other.events),
            other.nodes.index.keys(),
        ):
            return False
        theirs = np.array([other.nodes.index[name] for name in self.nodes.id])
        return (
            all(
                np.array_equal(getattr(self.nodes, name), getattr(other.nodes, name)[theirs])
                for name in ("role", *NODE_TEXTS)
            )
            and all(
                same(getattr(self.nodes, name), getattr(other.nodes, name)[theirs]).all()
                for name in NODE_FIELDS
            )
            and _same_links(self.links, other.links, theirs)
        )

    def __hash__(self) -> int:
        return hash((self.name, self.radio, len(self.nodes)))

    def __repr__(self) -> str:
        name = self.name if self.version is None else f"{self.name}@{self.version}"
        sizes = count(len(self.nodes), "node"), count(self.link_count, "link")
        return f"<Deployment {name}: {', '.join(sizes)}>"

    def _checked_and_sorted(self, links: Links) -> Links:
        ids, size = self.nodes.id, len(self.nodes)
        ends = np.stack([links.source, links.target])
        for row in np.flatnonzero(((ends < 0) | (ends >= size)).any(axis=0))[:1]:
            problem = f"its ends are {ends[:, row]}; they must be rows from 0 to {size - 1}."
            raise EntryError("links", int(row), f"link {row + 1}", problem)

        def refuse(rows: Indices, problem: str) -> None:
            for row in rows[:1]:
                label = f"link {quoted(ids[links.source[row]])} → {quoted(ids[links.target[row]])}"
                raise EntryError("links", int(row), label, problem)

        refuse(np.flatnonzero(ends[0] == ends[1]), "it joins a node to itself; remove it.")
        if np.any(amplified := self.radio_values("amp_j_per_bit", links.source) > 0):
            unplaced = amplified & np.isnan(self.nodes.x_m)[ends].any(axis=0)
            refuse(
                np.flatnonzero(unplaced & np.isnan(links.tx_j_per_bit)),
                "the radio's cost depends on distance, but an end has no position. "
                "Give the position, or give the link a tx_j_per_bit.",
            )
        keys = links.source * size + links.target
        if np.all(keys[1:] > keys[:-1]):
            return links
        order = np.argsort(keys, kind="stable")
        refuse(order[1:][np.diff(keys[order]) == 0], "it is listed twice; keep one.")
        return links.take(order)

    def _check_implied_links(self) -> None:
        unplaced = np.flatnonzero(np.isnan(self.nodes.x_m))
        if not self.all_pairs:
            if len(unplaced) == len(self.nodes):
                raise InputError(
                    f"Links follow from the range of {self.radio.range_m:g} m, but no node has a "
                    "position. Give x_m and y_m, or list the links."
                )
            _ = self.link_table  # refuses a range that implies too many
            return
        limits.check_all_pairs(len(self.nodes))
        if np.any(self.radio_values("amp_j_per_bit")) and len(unplaced):
            raise self.nodes.fault(
                unplaced[0],
                "it has no position, but the radio's cost depends on distance. Give x_m and y_m.",
            )

    def _check_radios(self) -> None:
        for name, radio in self.radios.items():
            problem = text_problem("name", str(name), limits.MAX_ID_CHARACTERS)
            if problem or not isinstance(radio, Radio):
                raise InputError(f"radios, {quoted(name)}: {problem or 'it must be a Radio.'}")
        named = self.nodes.radio
        for name in set(named.tolist()) - {"", *self.radios}:
            advice = suggestion(name, self.radios) if self.radios else "Describe it there."
            raise self.nodes.fault(
                np.flatnonzero(named == name)[0],
                f"its radio {quoted(name)} is not one of the deployment's radios. {advice}",
            )

    def _check_sink(self) -> None:
        if self.nodes.is_sink.any():
            return
        links = self.link_table
        heard = np.bincount(links.target, links.reliability, len(self.nodes))
        best = [quoted(name) for name in self.nodes.id[np.argsort(-heard, kind="stable")[:3]]]
        advice = f" The best-connected nodes are {listed(best)}." if len(links) else ""
        raise InputError(
            "No node is a sink, so the data has nowhere to go. "
            f'Name one with --sink ID, or give it the role "sink".{advice}'
        )

    def _check_events(self) -> None:
        seen = set()
        for event in self.events:
            if event.id in seen:
                raise InputError(f"event {quoted(event.id)}: the id is used twice; rename one.")
            seen.add(event.id)
            for sensor in event.sensors:
                if sensor not in self.nodes.index:
                    raise InputError(
                        f"event {quoted(event.id)}: its sensor {quoted(sensor)} is not a node. "
                        + suggestion(sensor, self.nodes.id)
                    )


def every_link(site: Deployment) -> Links:
    """The links, even where the deployment only implies them."""
    if not site.all_pairs:
        return site.link_table
    limits.check_links(site.link_count)
    source, target = np.nonzero(~np.eye(len(site.nodes), dtype=bool))
    return Links(source, target)


def events_among(events: Iterable[Event], nodes: Nodes) -> tuple[Event, ...]:
    """The events that these nodes can report, each with only those sensors."""
    return tuple(
        replace(event, sensors=sensors)
        for event in events
        if (sensors := tuple(name for name in event.sensors if name in nodes.index))
    )


def check_name(name: str) -> None:
    """Refuses a deployment name that could not be typed back as a SOURCE."""
    problem = text_problem("name", name, limits.MAX_NAME_CHARACTERS)
    if not problem and "@" in name:
        problem = f'the name {quoted(name)} holds "@", which marks a version; choose another.'
    if problem:
        raise InputError(f"deployment: {problem}")


def _same_links(ours: Links | None, theirs: Links | None, their_row: Indices) -> bool:
    if ours is None or theirs is None:
        return ours is theirs
    source, target = their_row[ours.source], their_row[ours.target]
    order = np.lexsort([target, source])
    return (
        np.array_equal(source[order], theirs.source)
        and np.array_equal(target[order], theirs.target)
        and all(
            same(getattr(ours, name)[order], getattr(theirs, name)).all() for name in LINK_FIELDS
        )
    )
