"""The raw network map of Zigbee2MQTT."""

import json
import re
from collections import Counter
from typing import Any

from wsnplan.io import zigbee
from wsnplan.io.draft import Draft
from wsnplan.io.link_list import Listing
from wsnplan.io.options import ImportOptions
from wsnplan.io.parsing.headers import squashed
from wsnplan.io.parsing.json_documents import Entry, member, objects, with_plain_keys, word
from wsnplan.io.parsing.notes import about_rows
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.model.words import count, listed, quoted

_SIGN = re.compile("ieeeAddr", re.IGNORECASE)
_WRAPPERS = ("payload", "message", "data", "value", "attributes")


def find(document: Any, depth: int = 0) -> Entry | None:
    """The map, within any MQTT messages or JSON strings around it. Of several, the last."""
    if depth > 8:
        return None
    inner: list[Any] = []
    if isinstance(document, str) and _SIGN.search(document):
        try:
            inner = [with_plain_keys(json.loads(document))]
        except (ValueError, RecursionError):
            return None
    elif isinstance(document, list):
        inner = document[::-1]
    elif isinstance(document, dict):
        nodes = document.get("nodes")
        if isinstance(nodes, list) and any(isinstance(n, dict) and "ieeeaddr" in n for n in nodes):
            return None if "format" in document else document
        inner = [document[key] for key in _WRAPPERS if key in document]
    return next(filter(None, (find(each, depth + 1) for each in inner)), None)


def in_log(content: str) -> Entry | None:
    """The last map in lines of messages, as `mosquitto_sub -v` or the log prints them."""
    for line in reversed(content.splitlines()):
        if _SIGN.search(line) and (network := find(line[line.find("{") : line.rfind("}") + 1])):
            return network if "links" in network else None
    return None


def read(file: UserFile, options: ImportOptions) -> Draft | None:
    text = file.text
    network = in_log(text.content)
    if network is None and file.syntax == "json":
        network = find(file.plain_json)
    if network is None:
        return None
    devices, links = (objects(network, key, text.name) for key in ("nodes", "links"))
    draft = Draft(text.path, {}, None, lambda _, row: f"{text.name}, device {row + 1}")
    draft.read.append(
        f"{text.name}: a Zigbee2MQTT map of {count(len(devices), 'device')} and "
        f"{count(len(links), 'link')}."
    )
    devices = _read_devices(devices, draft, options)
    by_address = {zigbee.address(each.get("ieeeaddr")): row for row, each in enumerate(devices)}
    shorts = [word(each.get("networkaddress")) for each in devices]
    owners = Counter(shorts)
    by_short = {short: row for row, short in enumerate(shorts) if short and owners[short] == 1}
    # An address of all zeros is unknown, unless a device is listed under just that.
    by_address |= {
        word(each.get("ieeeaddr")): row for row, each in enumerate(devices) if not shorts[row]
    }
    resolved: list[int] = []

    def end(line: int, link: Entry, side: str) -> int:
        named = member(link, side)
        stated = word(named.get("ieeeaddr", link.get(f"{side}ieeeaddr")))
        if address := zigbee.address(stated) or (stated if stated in by_address else ""):
            return by_address.get(address, -1)
        row = by_short.get(word(named.get("networkaddress", link.get(f"{side}nwkaddr"))), -1)
        resolved.extend([line] * (row >= 0))
        return row

    numbered = list(enumerate(links, 1))
    columns = {
        # The target is the device that reported the link, so it is the one that listened.
        **{side: [end(*each, side) for each in numbered] for side in ("source", "target")},
        "lqi": [zigbee.lqi(link.get("lqi", link.get("linkquality"))) for link in links],
        "family": [zigbee.is_family(link.get("relationship")) for link in links],
    }
    draft.merged += about_rows(text.name, resolved, "matched by short address", "link")
    zigbee.set_links(Listing(draft, "link", columns), draft, options)
    return draft


def _read_devices(devices: list[Entry], draft: Draft, options: ImportOptions) -> list[Entry]:
    first: dict[object, int] = {}
    for row, device in enumerate(devices):
        first.setdefault(zigbee.address(device.get("ieeeaddr")) or row, row)
    again = sorted(row + 1 for row in set(range(len(devices))) - set(first.values()))
    draft.merged += about_rows(draft.path.name, again, "listed already", "device")
    devices = [devices[row] for row in first.values()]
    addresses = [word(device.get("ieeeaddr")) for device in devices]
    names = [word(device.get("friendlyname")) for device in devices]
    uses, kinds = Counter(names), [squashed(word(device.get("type"))) for device in devices]
    ids = [
        name if name and uses[name] == 1 else f"{name} {address}".strip()
        for name, address in zip(names, addresses, strict=True)
    ]
    zigbee.set_devices(draft, ids, kinds, options)
    draft.nodes["address"] = [a if zigbee.address(a) else "" for a in addresses]
    if mute := [quoted(i) for i, each in zip(ids, devices, strict=True) if each.get("failed")]:
        draft.warn(f"{listed(mute)} failed the scan, so links may be missing.")
    return devices
