"""Changes to a deployment, from values as people type them."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from wsnplan.io.geography import moved, project
from wsnplan.io.settled_warnings import without_settled_warnings
from wsnplan.model import hardware, units
from wsnplan.model.deployment import Deployment, Links, Nodes, every_link
from wsnplan.model.errors import EntryError, InputError
from wsnplan.model.fields import Quantity
from wsnplan.model.hardware import amounts
from wsnplan.model.nodes_links import LINK_FIELDS, NODE_FIELDS, NODE_TEXTS
from wsnplan.model.radio import Radio
from wsnplan.model.words import listed, quoted, suggestion

_DEFAULT_WORDS = ("null", "none", "default")
_WORDS = ("mac", "battery", "solar", "every", "payload")  # what `set` takes beside the fields


def set_node(site: Deployment, node: str, values: Mapping[str, Any]) -> Deployment:
    site, parsed = _node_values(site, node, site.radio_of(site.nodes.row(node)), values)
    changed = site.with_node(node, **parsed)
    others = _other_coordinates(site, changed.nodes, site.nodes.row(node), parsed)
    return without_settled_warnings(changed.with_node(node, **others) if others else changed)


def add_node(site: Deployment, node: str, values: Mapping[str, Any]) -> Deployment:
    if node in site.nodes.index:
        raise InputError(f"{site.name} has a node {quoted(node)} already. Change it with `set`.")
    site, parsed = _node_values(site, node, site.radio, values) if values else (site, {})
    row = {"id": node, **parsed, "role": parsed.get("role") or "sensor"}
    columns: dict[str, Any] = {
        name: [*column, row.get(name)] for name, column in site.nodes.columns().items()
    }
    given = {name for name, value in parsed.items() if value is not None}
    nodes = Nodes(**columns)
    for name, value in _other_coordinates(site, nodes, len(nodes) - 1, given).items():
        columns[name][-1] = value
    return replace(site, nodes=Nodes(**columns))


def _node_values(
    site: Deployment, node: str, own: Radio, values: Mapping[str, Any]
) -> tuple[Deployment, dict[str, Any]]:
    """The fields that these words set, and the deployment with any new hardware that they name."""
    label, values = f"node {quoted(node)}", dict(values)
    _check_fields(values, ["role", "battery_j", *NODE_FIELDS, *NODE_TEXTS, *_WORDS], "node")
    words = {key: values.pop(key) for key in ("radio", *_WORDS) if key in values}
    fields: dict[str, Any] = {}
    for key in [key for key, value in words.items() if _is_default(value)]:
        del words[key]
        if key in ("radio", "solar", "every"):
            fields[{"solar": "harvest_w", "every": "rate_bps"}.get(key, key)] = None
        elif key != "payload" and (usual := getattr(site.radio, key) or {"mac": "ideal"}.get(key)):
            words[key] = usual
        else:
            raise InputError(f"{label}: {key} has no default. radio=null resets all its hardware.")
    if "solar" in words:
        fields["harvest_w"] = amounts.solar_w(words.pop("solar"), f"{label}: solar")
    if "radio" in fields or words.get("radio") in site.radios:
        fields["radio"] = words.pop("radio", None)
        own = site.radios.get(fields["radio"], site.radio)
    if words:
        try:
            chosen = hardware.profile(words.pop("radio", None), base=own, **words)
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
        if chosen.radio != own:
            own, radios = chosen.radio, dict(site.radios)
            fields["radio"] = hardware.name_among(own, site.radio, radios)
            site = replace(site, radios=radios)
        if "battery" in words:
            fields |= {"energy_j": chosen.battery_j, "capacity_j": chosen.battery_j}
        if "every" in words:
            fields["rate_bps"] = chosen.rate_bps
        elif "payload" in words and node in site.nodes.index:  # as often as before
            row = site.nodes.index[node]
            each_s = site.nodes.rate_bps[row] / site.radio_of(row).packet_bits
            fields["rate_bps"] = each_s * amounts.payload_bits(words["payload"])
    for key in values.keys() & {"energy_j", "battery_j", "capacity_j"}:
        values[key] = _in_joules(values[key], own, fields, site, node)
    return site, fields | (
        _parsed(values, NODE_FIELDS, label) if values or not (fields or words) else {}
    )


def _in_joules(
    value: Any, radio: Radio, fields: Mapping[str, Any], site: Deployment, node: str
) -> Any:
    """A charge, a voltage or a percentage, through the node's own battery where that is known."""
    text, cell = str(value).strip(), hardware.battery_of(radio)
    if text.casefold().endswith("ah") and (volts := cell.volts if cell else radio.volts):
        return f"{text}@{volts}V"
    row = site.nodes.index.get(node)
    full_j = fields.get("capacity_j", math.nan if row is None else site.nodes.capacity_j[row])
    full_j = cell.capacity_j if cell and math.isnan(full_j) else full_j
    if text.endswith("%") and not math.isnan(full_j):
        return units.parse(text, "", f"node {quoted(node)}: energy_j") * full_j
    if cell and re.fullmatch(r"[\d.]+\s*m?V", text):
        reading = np.array([units.parse(text, "V", f"node {quoted(node)}: energy_j")])
        if not (cell.can_read(reading) & ~np.isnan(left := cell.left(reading))).all():
            raise InputError(
                f"node {quoted(node)}: {text} does not tell what is left in a {cell.name}. "
                "Give a percentage, or mAh."
            )
        return max(float(left[0]), 1e-6) * full_j
    return value


def _is_default(value: Any) -> bool:
    return value is None or str(value).strip().casefold() in _DEFAULT_WORDS


def remove_nodes(site: Deployment, nodes: Sequence[str]) -> Deployment:
    rows = [site.nodes.row(node) for node in nodes]
    if np.isin(np.flatnonzero(site.nodes.is_sink), rows).all():
        raise InputError(
            f"No node is a sink without {listed(nodes)}, so the data would have nowhere to go. "
            "First set role=sink on another node."
        )
    return without_settled_warnings(site.take(np.setdiff1d(np.arange(len(site.nodes)), rows)))


def change_links(
    site: Deployment,
    verb: Literal["add", "set", "remove"],
    ends: Sequence[tuple[str, str]],
    values: Mapping[str, Any],
) -> Deployment:
    """Adds, changes or removes links. Implied links become listed ones first."""
    site = with_listed_links(site)
    columns = site.link_table.columns()
    for source, target in ends:
        label = f"link {quoted(source)} → {quoted(target)}"
        row = {"source": site.nodes.row(source), "target": site.nodes.row(target)}
        found = (columns["source"] == row["source"]) & (columns["target"] == row["target"])
        if found.any() == (verb == "add"):
            raise InputError(
                f"{site.name} has the {label} already. Change it with `set-link`."
                if found.any()
                else f"{site.name} has no {label}. Links are directed; `add-link` makes one."
            )
        parsed = _parsed(values, LINK_FIELDS, label) if values or verb == "set" else {}
        _check_fields(parsed, LINK_FIELDS, "link")
        kept = {name: column[found][0] for name, column in columns.items()} if found.any() else row
        for mean, weight in (("reliability", "samples"), ("delay_s", "delay_samples")):
            if mean in parsed:  # a stated value has no observations behind it
                kept.pop(weight, None)
        columns = {name: column[~found] for name, column in columns.items()}
        if verb != "remove":
            try:
                single: dict[str, Any] = {name: [value] for name, value in (kept | parsed).items()}
                new = Links(**single).columns()
            except EntryError as error:
                raise InputError(f"{label}: {error.problem}") from None
            columns = {name: np.append(column, new[name]) for name, column in columns.items()}
    return without_settled_warnings(replace(site, links=Links(**columns)))


def with_listed_links(site: Deployment) -> Deployment:
    if site.links is not None:
        return site
    note = "Links: listed since one was edited, so they no longer follow the nodes' positions."
    return replace(site, links=every_link(site), assumptions=(*site.assumptions, note))


def _check_fields(values: Mapping[str, Any], known: Collection[str], what: str) -> None:
    for name in values:
        if name not in known:
            raise InputError(f"A {what} has no field {quoted(name)}. {suggestion(name, known)}")


def _parsed(values: Mapping[str, Any], rules: Mapping[str, Quantity], label: str) -> dict[str, Any]:
    parsed: dict[str, Any] = {}
    for given, value in values.items():
        name = "energy_j" if given == "battery_j" else given  # as the flag of `import` calls it
        if _is_default(value):
            parsed[name] = None
        elif name in rules:
            parsed[name] = units.parse(str(value), rules[name].unit, f"{label}: {name}")
        else:
            parsed[name] = str(value).strip().lower() if name == "role" else str(value)
    if not parsed:
        raise InputError(f"{label}: nothing to set. Give FIELD=VALUE.")
    return parsed


def _other_coordinates(
    site: Deployment, nodes: Nodes, row: int, given: Collection[str]
) -> dict[str, float]:
    """The degrees of a node that was placed in metres, or the other way round."""
    in_metres, in_degrees = "x_m" in given or "y_m" in given, "lat" in given or "lon" in given
    if in_metres == in_degrees:
        return {}
    if in_metres:
        names, point = ("lat", "lon"), degrees(site, nodes.x_m[row], nodes.y_m[row])
    else:
        names, point = ("x_m", "y_m"), metres(site, nodes.lat[row], nodes.lon[row])
    return dict(zip(names, point, strict=True)) if point else {}


def degrees(site: Deployment, x_m: float, y_m: float) -> tuple[float, float] | None:
    """The latitude and longitude of a point, measured from the nearest node that has both."""
    nodes = site.nodes
    anchors = np.flatnonzero(~np.isnan(nodes.lat) & ~np.isnan(nodes.x_m))
    if np.isnan(x_m) or not len(anchors):
        return None
    east, north = x_m - nodes.x_m, y_m - nodes.y_m
    anchor = anchors[np.hypot(east[anchors], north[anchors]).argmin()]
    return moved(nodes.lat[anchor], nodes.lon[anchor], east[anchor], north[anchor])


def metres(site: Deployment, lat: float, lon: float) -> tuple[float, float] | None:
    """Where some degrees are on the site's plane, measured from the nearest node that has both."""
    nodes = site.nodes
    anchors = np.flatnonzero(~np.isnan(nodes.lat) & ~np.isnan(nodes.x_m))
    if np.isnan(lat) or not len(anchors):
        return None
    anchor = anchors[np.hypot(nodes.lat[anchors] - lat, nodes.lon[anchors] - lon).argmin()]
    x, y = project(np.array([nodes.lat[anchor], lat]), np.array([nodes.lon[anchor], lon]))
    return nodes.x_m[anchor] + x[1] - x[0], nodes.y_m[anchor] + y[1] - y[0]
