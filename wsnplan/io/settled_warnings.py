"""Drops an import's warning once an edit or telemetry has removed its cause."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wsnplan.io.battery_levels import EMPTY_J
from wsnplan.io.draft import WARNING
from wsnplan.model.deployment import Deployment
from wsnplan.model.fields import Mask
from wsnplan.model.words import quoted


def _unread(site: Deployment) -> Mask:
    return site.nodes.on_battery & np.isnan(site.nodes.energy_read_at_s)


def _unmeasured(site: Deployment) -> Mask:
    return ~site.nodes.is_sink & np.isnan(site.nodes.rate_at_s)


# The start of a warning, and the nodes or links of which it is still true. A group is its nodes.
_CAUSES: dict[str, Callable[[Deployment], Mask]] = {
    r"The battery is empty at (.*), so": lambda site: site.nodes.energy_j <= EMPTY_J,
    r"The battery counts as full at (.*), since": lambda site: (
        _unread(site) & ~(site.nodes.energy_j < site.nodes.capacity_j)
    ),
    r"The percentages are of .*, the default battery": lambda site: (
        site.nodes.on_battery & [not site.radio_of(row).battery for row in range(len(site.nodes))]
    ),
    r"The battery of (.*) is not read from": _unread,
    r"The traffic of (.*) is not read from": _unmeasured,
    r"The default battery stands in": _unread,
    r"The default data rate stands in": _unmeasured,
    r"The default battery and data rate stand in": lambda site: _unread(site) | _unmeasured(site),
    r"No position for (.*), since": lambda site: np.isnan(site.nodes.x_m),
    r"No harvest for (.*), whose": lambda site: site.nodes.harvest_w == 0,
    r".* marks (.*) as (?:out of service|unavailable)": lambda site: np.isnan(
        site.nodes.heard_at_s
    ),
    r"Every link counts as perfect": lambda site: np.array(
        [np.all((site.link_table.reliability == 1) & (site.link_table.samples == 0))]
    ),
    r"\d+% delivery for .* with no RSSI": lambda site: site.link_table.samples == 0,
    r"An ETX of .* or more stands on": lambda site: site.link_table.reliability < 0.01,
}


def without_settled_warnings(site: Deployment) -> Deployment:
    """A warning whose cause the deployment does not show stays until the next import."""
    settled = {each.casefold() for each in site.warnings if _is_settled(each, site)}
    if not settled:
        return site
    return replace(
        site,
        warnings=tuple(each for each in site.warnings if each.casefold() not in settled),
        assumptions=tuple(
            each
            for each in site.assumptions
            if each.removeprefix(WARNING).casefold() not in settled
        ),
    )


def _is_settled(warning: str, site: Deployment) -> bool:
    for pattern, holds in _CAUSES.items():
        if match := re.match(pattern, warning):
            still = holds(site)
            return not (still & _named(match[1], site) if match.groups() else still).any()
    return False


def _named(names: str, site: Deployment) -> Mask:
    """The nodes that a list may mean. One that is cut short may mean any."""
    nodes = site.nodes
    if re.search(r" and [\d,]+ more$", names):
        return np.ones(len(nodes), bool)
    spelt: Callable[[str], str] = quoted if names.startswith('"') else str
    texts = zip(nodes.id, nodes.label, nodes.address, strict=True)
    return np.array([any(text and spelt(text) in names for text in each) for each in texts])
