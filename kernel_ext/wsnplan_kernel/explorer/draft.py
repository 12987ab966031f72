"""Edits that are not stored yet. They name nodes and values, so they fit any later version too."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from wsnplan import planners
from wsnplan.io import editing
from wsnplan.model.deployment import Deployment
from wsnplan.model.plan import Plan
from wsnplan.model.selection import Selection
from wsnplan.planners import registry


@dataclass(frozen=True)
class Draft:
    """How to plan, the nodes that have failed, and the new values of others."""

    planner: str = planners.DEFAULT
    options: Mapping[str, Any] = field(default_factory=dict)
    selection: Selection = field(default_factory=Selection)
    failed: tuple[str, ...] = ()
    values: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @classmethod
    def like(cls, plan: Plan | None) -> "Draft":
        if plan is None:
            return cls()
        known = registry.is_known(plan.planner)  # a stored plan's may not be installed here
        options = registry.options_for(plan.planner, plan.options) if known else plan.options
        return cls(plan.planner, options, plan.selection)

    @property
    def edits(self) -> list[str]:
        """In words, for the history."""
        said = [f"Fail node {node}" for node in self.failed]
        for node, values in self.values.items():
            if node not in self.failed:
                pairs = ", ".join(f"{name}={value}" for name, value in values.items())
                said.append(f"Set node {node}: {pairs}")
        return said

    def toggling(self, node: str) -> "Draft":
        """With that node failed, or working again."""
        others = tuple(name for name in self.failed if name != node)
        return replace(self, failed=others if node in self.failed else (*others, node))

    def setting(self, node: str, values: Mapping[str, Any]) -> "Draft":
        return replace(self, values={**self.values, node: {**self.values.get(node, {}), **values}})

    def within(self, site: Deployment) -> "Draft":
        """Without the edits to nodes that this version lacks."""
        known = site.nodes.index
        return replace(
            self,
            failed=tuple(node for node in self.failed if node in known),
            values={node: values for node, values in self.values.items() if node in known},
        )

    def apply(self, site: Deployment) -> Deployment:
        if not self.edits:
            return site
        for node, values in self.values.items():
            site = editing.set_node(site, node, values)
        return replace(editing.remove_nodes(site, self.failed), version=None, stored_at=None)
