"""Home Assistant's ZHA: its list of devices, or the neighbour tables that zha-toolkit scans."""

import re
from typing import Any

from wsnplan.io import zigbee
from wsnplan.io.draft import Draft
from wsnplan.io.link_list import Listing
from wsnplan.io.options import ImportOptions
from wsnplan.io.parsing.headers import squashed
from wsnplan.io.parsing.json_documents import Entry, having, members, word
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.model.errors import InputError
from wsnplan.model.words import count, listed, quoted

_KINDS = {"0": "coordinator", "1": "router", "2": "enddevice"}


def read(file: UserFile, options: ImportOptions) -> Draft | None:
    document = file.plain_json
    scanned = _scanned(file, document)
    devices = scanned or list(having(document, "ieee"))
    if not scanned and not any({"neighbors", "neighbours"} & each.keys() for each in devices):
        return None
    entries = [(device, each) for device in devices for each in _neighbours(device)]
    if any("redacted" in word(device["ieee"]).casefold() for device in devices):
        raise InputError(
            f"{file.name} is a diagnostics download, in which the addresses are redacted, so its "
            "devices cannot be told apart. Save the reply to ZHA's zha/devices request instead."
        )
    known: dict[str, Entry] = {}
    for device in devices:
        known.setdefault(zigbee.address(device["ieee"]) or word(device["ieee"]), device)
    draft = Draft(file.path, {}, None, lambda _, row: f"{file.name}, device {row + 1}")
    sizes = f"{count(len(known), 'device')} and {count(len(entries), 'neighbour')}"
    draft.read.append(f"{file.name}: a Home Assistant ZHA network of {sizes}.")
    strangers: dict[str, None] = {}
    for _, entry in entries:
        address = zigbee.address(entry.get("ieee"))
        if address and scanned:  # a scan knows end devices, and all types, only from neighbours
            device = known.setdefault(address, {"ieee": entry["ieee"]})
            if _kind(device) in ("", "unknown"):
                device["devicetype"] = entry.get("devicetype")
        elif address and address not in known:
            strangers[quoted(word(entry["ieee"]))] = None
    for device in scanned:  # only routers have a table
        device["devicetype"] = device.get("devicetype") or "router"
    known.pop("", None)
    found = list(known.values())
    mains = [word(device.get("powersource")).casefold().startswith("mains") for device in found]
    ids = [word(device["ieee"]).lower() for device in found]
    zigbee.set_devices(draft, ids, [_kind(device) for device in found], options, mains)
    draft.nodes["label"] = [word(d.get("usergivenname")) or word(d.get("name")) for d in found]
    if strangers:
        draft.skipped.append(
            f"{file.name}: the neighbours {listed(strangers)}, which are no device."
        )
    if away := [
        quoted(i) for i, each in zip(ids, found, strict=True) if each.get("available") is False
    ]:
        draft.warn(f"ZHA marks {listed(away)} as unavailable.")
    if not entries and (options.links is not None or options.range_m is not None):
        return draft
    row = {address: index for index, address in enumerate(known)}

    def end(entry: Entry) -> int:
        return row.get(zigbee.address(entry.get("ieee")) or word(entry.get("ieee")), -1)

    columns = {
        # The table's owner measured the LQI, so it is the one that listened.
        "source": [end(entry) for _, entry in entries],
        "target": [end(device) for device, _ in entries],
        "lqi": [zigbee.lqi(entry.get("lqi")) for _, entry in entries],
        "family": [zigbee.is_family(entry.get("relationship")) for _, entry in entries],
    }
    zigbee.set_links(Listing(draft, "neighbour", columns), draft, options)
    return draft


def _scanned(file: UserFile, document: Any) -> list[Entry]:
    """zha-toolkit's tables by address, or one device's, whose address is in the file's name."""
    if not isinstance(document, dict) or "ieee" in document:
        return []
    if members(document, "neighbours"):
        if (digits := re.search(r"[0-9a-f]{16}", file.name.replace(":", ""), re.I)) is None:
            raise InputError(
                f"{file.name} has one device's neighbours, and its name does not say whose. Keep "
                "zha-toolkit's name for it, or give all_routes_and_neighbours.json."
            )
        document = {":".join(re.findall("..", digits[0])): document}
    return [
        {**tables, "ieee": address}
        for address, tables in document.items()
        if isinstance(tables, dict) and {"neighbours", "neighbors"} & tables.keys()
        if re.fullmatch("[0-9a-f]{16}", zigbee.address(address) or address.replace(":", ""))
    ]


def _neighbours(device: Entry) -> list[Entry]:
    return members(device, "neighbors") or members(device, "neighbours")


def _kind(device: Entry) -> str:
    kind = squashed(word(device.get("devicetype")))
    return _KINDS.get(kind, kind)
