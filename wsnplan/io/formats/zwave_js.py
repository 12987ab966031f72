"""The list of nodes that Z-Wave JS UI exports."""

import math
from itertools import pairwise

import numpy as np

from wsnplan.io.draft import Draft
from wsnplan.io.link_list import Listing
from wsnplan.io.options import ImportOptions
from wsnplan.io.parsing.json_documents import Entry, having, is_true, items, member, number, word
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.io.protocols import Z_WAVE
from wsnplan.model.words import count


def read(file: UserFile, options: ImportOptions) -> Draft | None:
    document = file.plain_json
    entries = [*having(document, "id", "iscontrollernode")] or [
        *having(document, "id", "islistening")
    ]
    if not (nodes := {name: entry for entry in entries if (name := word(entry["id"]))}):
        return None
    controller = next((i for i, n in nodes.items() if is_true(n.get("iscontrollernode"))), "1")
    listens = [is_true(node.get("islistening")) for node in nodes.values()]
    draft = Draft(file.path, {}, None, lambda _, row: f"{file.name}, node {row + 1}")
    draft.protocol = Z_WAVE
    draft.nodes = {
        "id": list(nodes),
        "role": [
            "sink" if name == controller else "sensor" if relays else "leaf"
            for name, relays in zip(nodes, listens, strict=True)
        ],
        "energy_j": np.where(np.array(listens) & (not options.battery_routers), math.inf, math.nan),
        "battery_level": [_level(node) for node in nodes.values()],
        "label": [word(node.get("name")) for node in nodes.values()],
    }
    draft.read.append(f"{file.name}: a Z-Wave network of {count(len(nodes), 'node')}.")
    draft.assumed.append("Power: mains for all that always listen, which alone relay.")
    if options.radio is None:
        draft.warn("no profile is of a Z-Wave chip; give its currents with --radio.")
    heard: dict[tuple[str, str], list[float]] = {}
    for name, node in nodes.items():
        for other in items(node, "neighbors"):
            heard.setdefault((word(other), name), [])
        for route in (member(member(node, "statistics"), key) for key in ("lwr", "nlwr")):
            # Each level is that of the node's ACK on its way back, as the hop before it heard it.
            path = [controller, *map(word, items(route, "repeaters")), name] if route else []
            levels = [number(level) for level in (route.get("rssi"), *items(route, "repeaterrssi"))]
            for hop, (near, far) in enumerate(pairwise(path)):
                heard.setdefault((far, near), []).extend(v for v in levels[hop : hop + 1] if v < 0)
    row, pairs = {name: k for k, name in enumerate(nodes)}, list(heard)
    if not pairs and (options.links is not None or options.range_m is not None):
        return draft
    # A level holds for both directions, unless each has its own.
    found = [heard[pair] or heard.get(pair[::-1]) or [math.nan] for pair in pairs]
    delivery, how = options.curves.of_level("rssi", np.array([np.mean(each) for each in found]))
    if (unrated := np.isnan(delivery)).any():
        delivery[unrated] = usual = np.median(delivery[~unrated]) if not unrated.all() else 1
        links = count(int(unrated.sum()), "link")
        draft.warn(f"{usual:.0%} delivery for {links} with no RSSI.")
    draft.assumed += [f"Links: {how}"] * (not unrated.all())
    ends = {
        "source": [row.get(a, -1) for a, _ in pairs],
        "target": [row.get(b, -1) for _, b in pairs],
    }
    listing = Listing(draft, "link", ends | {"reliability": delivery})
    listing.mirror(listing["reliability"] > 0, "every hop is acknowledged")
    listing.hand_over()
    return draft


def _level(node: Entry) -> float:
    percent = number(node.get("minbatterylevel", node.get("batterylevel")))
    return percent / 100 if 0 <= percent <= 100 else math.nan
