"""A Thread network, from OpenThread's `meshdiag topology` or its border router's diagnostics."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wsnplan.io.draft import Draft
from wsnplan.io.link_list import Listing
from wsnplan.io.options import ImportOptions
from wsnplan.io.parsing.json_documents import (
    Entry,
    having,
    is_true,
    member,
    members,
    number,
    word,
)
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.io.protocols import THREAD
from wsnplan.model.errors import InputError
from wsnplan.model.words import count

_CHILD_BITS = 10  # of a short address; the rest is the router's id
_MARGINS_DB = {1: 2.0, 2: 10.0, 3: 20.0}  # the least of each quality, in OpenThread
_USUAL_QUALITY = 2
_ROUTER = re.compile(r"\bid:\s*\d+\s+rloc16:\s*0x([0-9a-f]{1,4})\b(?:\s+ext-addr:\s*(\w+))?(.*)")
_LINKS = re.compile(r"\b([123])-links:\s*\{([\d\s]*)\}")
_CHILD = re.compile(r"\brloc16:\s*0x([0-9a-f]{1,4})\s+lq:\s*(\d)\W+mode:\s*([\w-]+)(.*)")


@dataclass
class _Device:
    address: str = ""
    border_router: bool = False
    listens: bool = True


@dataclass
class _Network:
    """By short address. A link has a quality, a measured delivery, or both; 0 is no quality."""

    devices: dict[int, _Device] = field(default_factory=dict)
    quality: dict[tuple[int, int], int] = field(default_factory=dict)
    delivery: dict[tuple[int, int], float] = field(default_factory=dict)

    def device(self, short: int, address: Any = "") -> _Device:
        found = self.devices.setdefault(short, _Device())
        found.address = word(address) or found.address
        return found

    def link(self, source: int, target: int, quality: int, *, own_word: bool = True) -> None:
        """The receiver's own word on a link stands above what the sender last heard of it."""
        self.device(source), self.device(target)
        if (own_word and quality) or not self.quality.get((source, target)):
            self.quality[source, target] = quality

    def child(self, parent: int, short: int, quality: int, listens: bool) -> _Device:
        self.link(short, parent, quality)
        self.link(parent, short, quality, own_word=False)
        self.devices[short].listens = listens
        return self.devices[short]


def read(file: UserFile, options: ImportOptions) -> Draft | None:
    from_json = file.syntax == "json"
    network = _diagnostics(file.plain_json) if from_json else _meshdiag(file.text.content)
    if not network.quality:
        if not from_json and re.search(r"next hop.*lq in", file.text.content, re.IGNORECASE):
            raise InputError(
                f"{file.name} is OpenThread's `router table`, which is one router's view only. "
                "Save the output of `meshdiag topology children` instead."
            )
        return None
    shorts, devices = list(network.devices), list(network.devices.values())
    addresses = [device.address for device in devices]
    ids = [
        address if address and addresses.count(address) == 1 else f"0x{short:04x}"
        for short, address in zip(shorts, addresses, strict=True)
    ]
    children = [bool(short % 2**_CHILD_BITS) for short in shorts]
    on_mains = [device.listens and not options.battery_routers for device in devices]
    draft = Draft(file.path, {}, None, lambda *_: file.name, protocol=THREAD)
    draft.nodes = {
        "id": ids,
        "role": [
            "sink" if device.border_router else "leaf" if child else "sensor"
            for device, child in zip(devices, children, strict=True)
        ],
        "energy_j": np.where(on_mains, math.inf, math.nan),
        "label": [
            f"0x{short:04x}" if child else f"{short >> _CHILD_BITS:02d}"
            for short, child in zip(shorts, children, strict=True)
        ],
    }
    sizes = count(children.count(False), "router"), count(sum(children), "child", "children")
    draft.read.append(f"{file.name}: a Thread network of {' and '.join(sizes)}.")
    if any(on_mains):
        draft.assumed.append("Power: mains for all that always listen (see --battery-routers).")
    _add_links(draft, network, options)
    return draft


def _add_links(draft: Draft, network: _Network, options: ImportOptions) -> None:
    by_quality = options.curves.of_margin(np.array(list(_MARGINS_DB.values())))
    row, pairs = {short: k for k, short in enumerate(network.devices)}, list(network.quality)
    columns = {
        "source": [row[source] for source, _ in pairs],
        "target": [row[target] for _, target in pairs],
        "reliability": [
            network.delivery.get(pair, by_quality[(network.quality[pair] or _USUAL_QUALITY) - 1])
            for pair in pairs
        ],
    }
    draft.assumed.append(
        f"Links: qualities 1, 2 and 3 deliver {', '.join(f'{p:.0%}' for p in by_quality)}, as "
        "margins of 2, 10 and 20 dB do (see --shadowing-db)"
        + ("; a frame error rate counts first." if network.delivery else ".")
    )
    if unrated := sum(not network.quality[p] and p not in network.delivery for p in pairs):
        draft.assumed.append(f"Links: quality {_USUAL_QUALITY} for {unrated:,} that state none.")
    Listing(draft, "link", columns).hand_over()


def _meshdiag(content: str) -> _Network:
    network, router = _Network(), None
    for line in content.lower().splitlines():
        if found := _ROUTER.search(line):
            router = int(found[1], 16)
            network.device(router, found[2]).border_router = "br" in found[3].split()
        elif router is not None and (found := _CHILD.search(line)):
            quality = min(int(found[2]), 3)
            child = network.child(router, int(found[1], 16), quality, "r" in found[3])
            child.border_router = "br" in found[4].split()
        for quality_text, others in _LINKS.findall(line):
            for other in others.split() if router is not None else ():
                network.link(int(other[:4]) << _CHILD_BITS, router or 0, int(quality_text))
    return network


def _diagnostics(document: Any) -> _Network:
    network = _Network()
    for entry in having(document, "rloc16"):
        if (own := _whole(entry["rloc16"], 2**16)) is None:
            continue
        device = network.device(own, entry.get("extaddress"))
        device.border_router |= is_true(entry.get("isborderrouter"))
        for route in members(member(entry, "route"), "routedata"):
            router = _whole(route.get("routeid", route.get("routerid")), 63)
            if router is None or (other := router << _CHILD_BITS) == own:
                continue
            if quality := _whole(route.get("linkqualityin"), 4):
                network.link(other, own, quality)
            if quality := _whole(route.get("linkqualityout"), 4):
                network.link(own, other, quality, own_word=False)
        for child in (*members(entry, "childtable"), *members(entry, "children")):
            number_in_parent = _whole(child.get("childid"), 2**_CHILD_BITS)
            if short := _whole(child.get("rloc16"), 2**16) or (
                number_in_parent and own + number_in_parent
            ):
                listens = is_true((member(child, "mode") or child).get("rxonwhenidle"))
                network.child(own, short, _quality(child), listens)
                _note_neighbour(network, own, short, child)
        for neighbour in members(entry, "routerneighbors"):
            if (short := _whole(neighbour.get("rloc16"), 2**16)) is not None:
                network.link(short, own, _quality(neighbour), own_word=False)
                network.link(own, short, 0)
                _note_neighbour(network, own, short, neighbour)
    return network


def _note_neighbour(network: _Network, own: int, short: int, entry: Entry) -> None:
    """The error rate is that of the frames which the reporter sends."""
    network.device(short, entry.get("extaddress"))
    errors = number(entry.get("frameerrorrate"))
    if is_true(entry.get("supportserrorrate", True)) and 0 <= errors <= 1:
        network.delivery[own, short] = round(1 - errors, 12)


def _quality(entry: Entry) -> int:
    margin_db = number(entry.get("linkmargin"))
    by_margin = sum(margin_db > least for least in _MARGINS_DB.values())
    return _whole(entry.get("linkquality"), 4) or by_margin


def _whole(value: Any, limit: int) -> int | None:
    return int(found) if 0 <= (found := number(value)) < limit else None
