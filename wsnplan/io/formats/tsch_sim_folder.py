"""A folder that runs a TSCH schedule in the unedited TSCH-Sim: its settings, and a script."""

import json
from itertools import groupby
from typing import Any

import numpy as np

from wsnplan.io.schedule import Schedule
from wsnplan.model import energy
from wsnplan.model.deployment import every_link

_HOUR_S = 3600


def write_folder(schedule: Schedule) -> tuple[dict[str, str], str]:
    def alike(node: str) -> tuple[Any, ...]:
        sink, hops = schedule.way_out[node]
        return bool(hops), sink, schedule.traffic(node)

    # The simulator's root is node 1, and each type of node has a run of numbers.
    ordered, plan = sorted(schedule.nodes, key=alike), schedule.plan
    number = {node: k for k, node in enumerate(ordered, 1)}
    types: list[dict[str, Any]] = []
    for (_, sink, (period_s, size)), members in groupby(ordered, alike):
        nodes = list(members)
        kind = {"NAME": f"type{len(types) + 1}", "START_ID": number[nodes[0]], "COUNT": len(nodes)}
        traffic = {"APP_PACKET_PERIOD_SEC": period_s, "APP_PACKET_SIZE": size}
        sends = {**traffic, "APP_PACKETS": {**traffic, "TO_ID": number[sink]}} if period_s else {}
        types.append(kind | sends)
    slowest_s = max(schedule.traffic(node)[0] for node in ordered)
    settings = _settings(schedule, round(min(max(_HOUR_S, 20 * slowest_s), 24 * _HOUR_S)))
    tables = {"NODE_TYPES": types, "POSITIONS": _positions(schedule, number)}
    tables["CONNECTIONS"] = _connections(schedule, number)
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in settings.items()]
    lines += [f'  "{key}": {_rows(rows, "  ")}' for key, rows in tables.items()]
    cells = [
        [
            cell.slot,
            cell.channel_offset,
            number[cell.source or ""],
            number.get(cell.target or "", 0),
        ]
        for cell in plan.cells
    ]
    parents = [
        [number[child], number[parent], number[schedule.way_out[child][0]]]
        for child, parent in plan.parents.items()
    ]
    files = {
        "config.json": "{\n" + ",\n".join(lines) + "\n}\n",
        "schedule.js": schedule.render(
            "tsch-sim/schedule.js", cells=_rows(cells), parents=_rows(parents)
        ),
        "nodes.json": json.dumps({k: node for node, k in number.items()}, indent=0) + "\n",
        "README.md": schedule.render(
            "tsch-sim/README.md", seconds=settings["SIMULATION_DURATION_SEC"]
        ),
    }
    return files, "Run it with TSCH-Sim's `./tsch-sim.sh FOLDER`; README.md says what to look at."


def _rows(rows: list[Any], indent: str = "") -> str:
    return "[" + ",".join(f"\n{indent}  {json.dumps(row)}" for row in rows) + f"\n{indent}]"


def _settings(schedule: Schedule, seconds: int) -> dict[str, Any]:
    details = schedule.details
    return {
        "COMMENT": "Written by wsnplan.",
        "SIMULATION_DURATION_SEC": seconds,
        "SIMULATION_SCRIPT_FILE": "schedule.js",
        "RESULTS_DIR": "results",
        "SCHEDULING_ALGORITHM": "6tischMin",
        "ROUTING_ALGORITHM": "NullRouting",
        "MAC_HOPPING_SEQUENCE": schedule.hopping_sequence,
        "MAC_SLOT_DURATION_US": round(1e6 * details.slot_s),
        "MAC_MAX_RETRIES": details.retries,
        "MAC_QUEUE_SIZE": details.queue_packets,
        "MAC_KEEPALIVE_TIMEOUT_SEC": details.keepalive_s,
        "MAC_DESYNC_THRESHOLD_SEC": details.desync_s,
        "MAC_EB_PERIOD_SEC": round(schedule.beacon_gap_s, 3),
        "MAC_MAX_EB_PERIOD_SEC": round(schedule.beacon_gap_s, 3),
        "MAC_MAX_JOIN_PRIORITY": max(32, schedule.deepest + 2),
        "APP_WARMUP_PERIOD_SEC": 0,
        "LOG_LEVELS": dict.fromkeys(["Main", "App", "Node", "TSCH", "Link"], 2),
    }


def _positions(schedule: Schedule, number: dict[str, int]) -> list[dict[str, Any]]:
    nodes = schedule.plan.site.nodes
    places = np.nan_to_num(nodes.position_m[[nodes.index[name] for name in number]]).round(2)
    return [{"ID": k, "X": x, "Y": y} for k, (x, y, _) in enumerate(places.tolist(), 1)]


def _connections(schedule: Schedule, number: dict[str, int]) -> list[dict[str, Any]]:
    """The simulator sends an ACK over the reverse link, so that gets the ACK's reliability."""
    site, flows = schedule.plan.site, schedule.plan.flows
    links, ids = every_link(site), site.nodes.id
    ends = zip(ids[links.source], ids[links.target], strict=True)
    quality = dict(zip(ends, links.reliability.tolist(), strict=True))
    if not site.all_pairs:
        back = energy.ack_reliability(site, energy.link_rows(site, flows.source, flows.target))
        reverse = zip(ids[flows.target], ids[flows.source], strict=True)
        quality |= zip(reverse, back.tolist(), strict=True)
    return [
        {"FROM_ID": number[a], "TO_ID": number[b], "LINK_MODEL": "Fixed", "LINK_QUALITY": value}
        for (a, b), value in quality.items()
        if a in number and b in number
    ]
