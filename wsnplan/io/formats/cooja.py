"""Simulations of Contiki's Cooja. Their scripts and plugins are never looked at."""

import math
import re
from functools import partial
from xml.etree.ElementTree import Element

import numpy as np

from wsnplan.io import shadowing
from wsnplan.io.draft import Draft
from wsnplan.io.export_tables import Content, Export
from wsnplan.io.link_list import Listing
from wsnplan.io.options import ImportOptions
from wsnplan.io.parsing.user_file import UserFile
from wsnplan.model.deployment import Links, Nodes, every_link
from wsnplan.model.errors import InputError
from wsnplan.model.fields import Floats
from wsnplan.model.geometry import distance_m, links_within
from wsnplan.model.words import count, quoted

_STRONG_DBM = -10  # what Cooja gives a link whose strength is not known
_LARGEST_ID = 2**31 - 1
_POSITIONS_ALONE = "Give --range-m METRES to use the motes' positions alone."


def read(file: UserFile, options: ImportOptions) -> Draft | None:
    text, root = file.text, file.xml
    if root.tag not in ("simconf", "simulation"):
        return None
    simulation = root if root.tag == "simulation" else root.find("simulation")
    # Plugins have <mote> elements too, so the two layouts are named exactly.
    motes = [] if simulation is None else simulation.findall("mote")
    motes += [] if simulation is None else simulation.findall("motetype/mote")
    if simulation is None or not motes:
        raise InputError(f"{text.name} is a Cooja simulation with no motes. Add some in Cooja.")
    draft = Draft(text.path, {}, None, lambda _, row: f"{text.name}, mote {row + 1}")
    _read_motes(motes, draft)
    medium = simulation.find("radiomedium")
    kind = "missing" if medium is None else _class(medium)
    if medium is not None and kind == "DirectedGraphMedium" and options.links is None:
        _directed_graph(medium, draft)
        kind = f"a directed graph of {count(len(medium.findall('edge')), 'edge')}"
    elif options.range_m is not None or options.links is not None:
        draft.skipped.append(f"{text.name}: its radio medium, for the links that the flags give.")
    elif medium is not None and kind in ("UDGM", "UDGMConstantLoss"):
        _unit_disk(medium, draft, fades=kind == "UDGM")
    elif medium is not None and kind == "LogisticLoss":
        _logistic_loss(medium, draft)
    elif medium is not None and kind == "MRM":
        _free_space(medium, draft)
    else:
        raise InputError(
            f"{text.name}: its radio medium is {quoted(kind)}, and wsnplan reads UDGM, "
            f"UDGMConstantLoss, LogisticLoss, MRM and DirectedGraphMedium. {_POSITIONS_ALONE}"
        )
    draft.every_pair = draft.links is not None
    draft.read.append(f"{text.name}: a Cooja simulation of {count(len(motes), 'mote')} on {kind}.")
    return draft


def write(export: Export) -> Content:
    content, numbered = _link_list(export.site.nodes, every_link(export.site))
    key = " Cooja's ids are numbers, so its last lines say which is which." * numbered
    return content, f"It is a link list for Cooja's DGRM Links plugin.{key}"


def _link_list(nodes: Nodes, links: Links) -> tuple[str, bool]:
    """The text that Cooja's DGRM Links plugin imports, and whether the motes had to be numbered."""
    ids = list(nodes.id)
    numbered = not all(re.fullmatch("0|[1-9][0-9]*", i) and int(i) <= _LARGEST_ID for i in ids)
    motes = [str(row + 1) for row in range(len(ids))] if numbered else ids
    lines = ["# src dst prr prr_ci num_tx num_rx rssi rssi_min rssi_max"]
    rows = zip(links.source, links.target, links.reliability.tolist(), strict=True)
    unmeasured = f"0 0 0 {_STRONG_DBM} {_STRONG_DBM} {_STRONG_DBM}"
    lines += [f"{motes[i]} {motes[j]} {reliability!r} {unmeasured}" for i, j, reliability in rows]
    if numbered:
        lines += [f"# mote {row + 1} is {quoted(name, 500)}" for row, name in enumerate(ids)]
    return "\n".join(lines) + "\n", numbered


def _class(element: Element) -> str:
    """Its Java class, whose package differs between Cooja's releases."""
    words = "".join([element.text or "", *(child.tail or "" for child in element)])
    return words.strip().rpartition(".")[2]


def _number(word: str | None, what: str, place: str, default: float = math.nan) -> float:
    if word is None:
        return default
    try:
        if math.isfinite(value := float(word)):
            return value
    except ValueError:
        pass
    raise InputError(f"{place}: {what} is {quoted(word.strip())}; it must be a number.")


def _read_motes(motes: list[Element], draft: Draft) -> None:
    ids: list[str] = []
    axes: dict[str, list[float]] = {axis: [] for axis in "xyz"}
    for row, mote in enumerate(motes):
        name, position = "", {}
        for interface in mote.findall("interface_config"):
            if (kind := _class(interface)).endswith("Position"):
                point = interface.find("pos")
                position = {
                    axis: interface.findtext(axis) if point is None else point.get(axis)
                    for axis in axes
                }
            elif kind.casefold().endswith("id"):
                name = (interface.findtext("id") or name).strip()
        ids.append(name)
        for axis, values in axes.items():
            values.append(_number(position.get(axis), axis, draft.place("nodes", row)))
    if nameless := ids.count(""):
        taken = set(ids)
        free = (str(number) for number in range(1, len(ids) + 1) if str(number) not in taken)
        ids = [name or next(free) for name in ids]
        draft.assumed.append(f"Ids: {count(nameless, 'mote')} had none, and got a free number.")
    draft.nodes = {"id": ids, **{f"{axis}_m": values for axis, values in axes.items()}}


def _setting(
    medium: Element, draft: Draft, name: str, default: float, least: float, most: float
) -> float:
    place = f"{draft.path.name}, radiomedium"
    value = _number(medium.findtext(name), name, place, default)
    if not least <= value <= most:
        raise InputError(f"{place}: {name} is {value:g}; it must be from {least:g} to {most:g}.")
    return value


def _in_range(draft: Draft, range_m: float) -> tuple[Links, Floats]:
    """The pairs within the range, and each one's distance as a share of it."""
    nodes = draft.placed_nodes()
    links = links_within(nodes, range_m)
    return links, distance_m(nodes, links.source, links.target) / (range_m or math.nan)


def _keep_live(draft: Draft, links: Links, **values: Floats) -> None:
    columns = {"source": links.source, "target": links.target, **values}
    live = values["reliability"] > 0
    draft.links = {name: column[live] for name, column in columns.items()}


def _unit_disk(medium: Element, draft: Draft, *, fades: bool) -> None:
    """Within the range R, p = tx · (1 − (d/R)² · (1 − rx)), or tx · rx if it does not fade."""
    setting = partial(_setting, medium, draft)
    range_m = setting("transmitting_range", 50, 0, 1e9)
    sent = setting("success_ratio_tx", setting("success_ratio", 1, 0, 1), 0, 1)
    received = setting("success_ratio_rx", 1, 0, 1)
    links, reach = _in_range(draft, range_m)
    reach = np.minimum(reach, 1) if fades else np.ones(len(links))
    _keep_live(draft, links, reliability=sent * (1 - reach**2 * (1 - received)))
    draft.assumed.append(
        f"Links: Cooja's unit disk at full power, with a range of {range_m:g} m and success "
        f"ratios of {sent:g} to send and {received:g} to receive{' at the edge' * fades}."
    )


def _logistic_loss(medium: Element, draft: Draft) -> None:
    """The signal falls to the sensitivity at the range; half arrive at the inflection point."""
    if medium.find("transmitting_range") is None:  # some releases ask each mote's radio instead
        raise InputError(
            f"{draft.path.name}: its LogisticLoss medium states no transmitting_range. "
            + _POSITIONS_ALONE
        )
    setting = partial(_setting, medium, draft)
    range_m, sent = setting("transmitting_range", 20, 0, 1e9), setting("success_ratio_tx", 1, 0, 1)
    path_loss, noise_db = setting("path_loss_exponent", 3, 0, 100), setting("awgn_sigma", 3, 0, 100)
    at_range_db = setting("rx_sensitivity", -100, -300, 100)
    at_range_db -= setting("rssi_inflection_point", -92, -300, 100)
    links, reach = _in_range(draft, range_m)
    margin_db = at_range_db - 10 * path_loss * np.log10(np.maximum(reach, 1e-30))
    margins_db, mean, _ = shadowing.curve(noise_db)
    # Cooja draws the noise anew for each packet, so it lowers no confidence in the mean.
    _keep_live(draft, links, reliability=(sent * np.interp(margin_db, margins_db, mean)).round(4))
    draft.assumed.append(
        f"Links: Cooja's logistic loss with no variation in time, a range of {range_m:g} m, a "
        f"path-loss exponent of {path_loss:g} and noise of {noise_db:g} dB."
    )


def _free_space(medium: Element, draft: Draft) -> None:
    """MRM's direct ray alone: Friis's loss, and a normal spread of the SNR about its threshold."""
    from scipy.special import ndtr

    def setting(name: str, default: float) -> float:
        found = medium.find(name)
        stated = None if found is None else found.get("value", found.text)
        value = _number(stated, name, f"{draft.path.name}, radiomedium", default)
        return min(max(value, -1e5), 1e5)

    noise_dbm = setting("bg_noise_mean", -100)
    needed_dbm = max(noise_dbm + setting("snr_threshold", 6), setting("rx_sensitivity", -100))
    spread_db = math.sqrt(max(setting("system_gain_var", 4) + setting("bg_noise_var", 1), 1e-6))
    budget_db = setting("tx_power", 1.5) + setting("system_gain_mean", 0) - needed_dbm
    budget_db -= 20 * math.log10(max(setting("frequency", 2400), 1)) - 27.55  # MHz and metres
    range_m = 10 ** (min(budget_db + 3 * spread_db, 180) / 20)
    links, reach = _in_range(draft, range_m)
    margin_db = budget_db - 20 * np.log10(np.maximum(reach * range_m, 1e-30))
    _keep_live(draft, links, reliability=ndtr(margin_db / spread_db).round(4))
    half_m = 10 ** (min(budget_db, 180) / 20)
    draft.assumed.append(f"Links: MRM in free space, where half arrive at {half_m:,.0f} m.")
    if obstacles := len(medium.findall(".//obst")):
        draft.warn(f"MRM's {count(obstacles, 'obstacle')} are left out, so links are too good.")


def _directed_graph(medium: Element, draft: Draft) -> None:
    file, rows = draft.path.name, {name: row for row, name in enumerate(draft.nodes["id"])}

    def mote(edge: Element, path: str, oldest: str) -> int:
        """The oldest files name a mote as Cooja prints it, such as "Sky 3"."""
        numbers = re.findall(r"-?\d+", edge.findtext(path) or edge.findtext(oldest) or "")
        return rows.get(numbers[-1], -1) if numbers else -1

    edges = medium.findall("edge")
    columns = {
        "source": [mote(edge, "source", "src") for edge in edges],
        "target": [mote(edge, "dest/radio", "dest") for edge in edges],
        "reliability": [
            _number(edge.findtext(".//ratio"), "ratio", f"{file}, edge {row}", 1)
            for row, edge in enumerate(edges, 1)
        ],
        "delay_s": [
            _number(edge.findtext(".//delay"), "delay", f"{file}, edge {row}", 0) / 1e6
            for row, edge in enumerate(edges, 1)
        ],
    }
    listing = Listing(draft, "edge", columns)
    listing.merge()
    listing.hand_over()
