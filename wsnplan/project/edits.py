"""Changes to a stored deployment. Each is a new version."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Literal

from wsnplan import bundled
from wsnplan.io.sources import Source
from wsnplan.model.deployment import Deployment
from wsnplan.model.errors import InputError
from wsnplan.model.plan import Plan
from wsnplan.model.words import listed
from wsnplan.project import resolving
from wsnplan.project.base import Part
from wsnplan.report import findings
from wsnplan.report.deployments import Stored
from wsnplan.store.graph import Commit


class Edits(Part):
    def set(self, name: str, node: str, /, *, message: str | None = None, **values: Any) -> Stored:
        """Stores a version in which one node has new values.

        Parameters
        ----------
        name : str
            A stored deployment.
        node : str
            The node's id.
        message : str, optional
            Why, for the history.
        **values
            Fields of `Nodes`; or `radio`, `mac`, `battery`, `every` and `payload` as `wsnplan.read`
            takes them; or `solar`, as ``"5mW"`` or ``"2W@1.5h"``. None restores a default.

        Returns
        -------
        Stored
            The new version, and what changed.

        Raises
        ------
        InputError
            If there is no such node or field, or a value is out of range.

        Examples
        --------
        >>> import wsnplan
        >>> project = wsnplan.open()
        >>> _ = project.import_("five-node")
        >>> project.set("five-node", "4", battery="CR2032", solar="5mW").site.version
        2
        """
        from wsnplan.io import editing

        said = message or f"Set node {node}{_said(values)}"
        return self._edit(name, lambda site: editing.set_node(site, str(node), values), said)

    def add_node(
        self, name: str, node: str, /, *, message: str | None = None, **values: Any
    ) -> Stored:
        """Stores a version with one more node.

        Parameters
        ----------
        name : str
            A stored deployment.
        node : str
            The new node's id.
        message : str, optional
            Why, for the history.
        **values
            As for `set`. With no energy, it is on mains.

        Returns
        -------
        Stored
            The new version, and what changed.

        Raises
        ------
        InputError
            If the id is taken, or a value is out of range.
        """
        from wsnplan.io import editing

        said = message or f"Add node {node}{_said(values)}"
        return self._edit(name, lambda site: editing.add_node(site, str(node), values), said)

    def remove_node(self, name: str, /, *nodes: str, message: str | None = None) -> Stored:
        """Stores a version without these nodes and their links.

        Parameters
        ----------
        name : str
            A stored deployment.
        *nodes : str
            Their ids.
        message : str, optional
            Why, for the history.

        Returns
        -------
        Stored
            The new version, and what changed.

        Raises
        ------
        InputError
            If there is no such node, or no sink would be left.
        """
        from wsnplan.io import editing

        ids = [str(node) for node in nodes]
        said = message or f"Remove node {listed(ids)}"
        return self._edit(name, lambda site: editing.remove_nodes(site, ids), said)

    def add_link(
        self,
        name: str,
        source: str,
        target: str,
        /,
        *,
        both_ways: bool = False,
        message: str | None = None,
        **values: Any,
    ) -> Stored:
        """Stores a version with one more link.

        Parameters
        ----------
        name : str
            A stored deployment.
        source, target : str
            The ids of the link's ends.
        both_ways : bool
            Whether the reverse link is meant as well.
        message : str, optional
            Why, for the history.
        **values
            Fields of `Links`, such as ``reliability="90%"``.

        Returns
        -------
        Stored
            The new version, and what changed.

        Raises
        ------
        InputError
            If the link is there already, or a value is out of range.
        """
        return self._edit_link("add", name, (source, target), both_ways, message, values)

    def set_link(
        self,
        name: str,
        source: str,
        target: str,
        /,
        *,
        both_ways: bool = False,
        message: str | None = None,
        **values: Any,
    ) -> Stored:
        """Stores a version in which one link has new values.

        Parameters
        ----------
        name : str
            A stored deployment.
        source, target : str
            The ids of the link's ends.
        both_ways : bool
            Whether the reverse link is meant as well.
        message : str, optional
            Why, for the history.
        **values
            Fields of `Links`. None restores a default.

        Returns
        -------
        Stored
            The new version, and what changed.

        Raises
        ------
        InputError
            If there is no such link or field, or a value is out of range.
        """
        return self._edit_link("set", name, (source, target), both_ways, message, values)

    def remove_link(
        self,
        name: str,
        source: str,
        target: str,
        /,
        *,
        both_ways: bool = False,
        message: str | None = None,
    ) -> Stored:
        """Stores a version without one link.

        Parameters
        ----------
        name : str
            A stored deployment.
        source, target : str
            The ids of the link's ends.
        both_ways : bool
            Whether the reverse link is meant as well.
        message : str, optional
            Why, for the history.

        Returns
        -------
        Stored
            The new version, and what changed.

        Raises
        ------
        InputError
            If there is no such link.
        """
        return self._edit_link("remove", name, (source, target), both_ways, message, {})

    def revert(self, version: str, *, message: str | None = None) -> Stored:
        """Stores an old version again, as the newest.

        Parameters
        ----------
        version : str
            Such as ``orchard@3``.
        message : str, optional
            Why, for the history.

        Returns
        -------
        Stored
            The new version, and what changed.

        Raises
        ------
        InputError
            If there is no such version.
        """
        name, number = self._store.resolve(version)
        if "@" not in version:
            raise InputError(f"Say which version to go back to, as in {name}@{max(number - 1, 1)}.")
        old = resolving.deployment(self._store, f"{name}@{number}")
        return self._edit(name, lambda _: old, message or f"Revert to version {number}")

    def fork(self, source: Source, name: str, *, message: str | None = None) -> Stored:
        """Stores a source as version 1 of a new deployment.

        Parameters
        ----------
        source : str, path or Deployment
            A stored version, a bundled data set, a file, or a deployment itself.
        name : str
            The new deployment's.
        message : str, optional
            Why, for the history.

        Returns
        -------
        Stored
            The new version, and what changed.

        Raises
        ------
        InputError
            If the name is taken.
        """
        site = resolving.deployment(self._store, source)
        said = message or f"Forked from {findings.label(site)}"
        return self._stored(self._store.commit(replace(site, name=name), said, new=True))

    def charge(self, plan: Plan | str, *, message: str | None = None) -> Stored:
        """Takes a transfer's energy from the batteries, as a new version.

        Parameters
        ----------
        plan : Plan or str
            A stored `dear` or `odear` plan, its id, or a deployment for its newest transfer.
        message : str, optional
            Why, for the history.

        Returns
        -------
        Stored
            The new version, and what changed.

        Raises
        ------
        InputError
            If the plan is no transfer, or its version is no longer the newest: so it works once.
        """
        from wsnplan.project import charging

        transfer = resolving.plan(self._store, plan, "request")
        return self._stored(charging.charge(self._store, transfer, message))

    def _edit(self, name: str, change: Callable[[Deployment], Deployment], message: str) -> Stored:
        if name in bundled.datasets() and not self._store.has(name):
            raise InputError(
                f"{name} is a bundled data set, and is not in {self._store.place} yet. "
                f"Store it with `wsnplan import {name}`, and then change it."
            )
        return self._stored(self._store.edit(name, change, message))

    def _edit_link(
        self,
        verb: Literal["add", "set", "remove"],
        name: str,
        ends: tuple[str, str],
        both_ways: bool,
        message: str | None,
        values: dict[str, Any],
    ) -> Stored:
        from wsnplan.io import editing

        source, target = map(str, ends)
        links = [(source, target), (target, source)][: 1 + bool(both_ways)]
        said = f"{verb.title()} link {source} {'↔' if both_ways else '→'} {target}{_said(values)}"
        return self._edit(
            name, lambda site: editing.change_links(site, verb, links, values), message or said
        )

    def _stored(self, commit: Commit) -> Stored:
        return Stored(commit.site, commit.changed, self._store.place, before=commit.before)


def _said(values: Mapping[str, Any]) -> str:
    return ": " * bool(values) + ", ".join(f"{key}={value}" for key, value in values.items())
