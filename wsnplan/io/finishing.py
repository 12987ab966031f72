"""Makes a deployment of a draft, with the user's flags and a radio profile for what it lacks."""

import math
import re
from dataclasses import replace

import numpy as np

from wsnplan.io import battery_levels, equipment, positions, shadowing
from wsnplan.io.draft import WARNING, Draft, Imported
from wsnplan.io.options import ImportOptions
from wsnplan.model import limits
from wsnplan.model.deployment import Deployment, Links, Nodes, check_name
from wsnplan.model.errors import InputError
from wsnplan.model.radio import Radio
from wsnplan.model.words import count, flag_of, listed, quoted, quotes, suggestion

_LIKE_A_SINK = re.compile(r"gateway|sink|coordinator|(?<![a-z])(gw|hub|base|root|border)(?![a-z])")


def finish(draft: Draft, options: ImportOptions) -> Imported:
    if options.name is not None:
        check_name(options.name)
    _mark_sinks(draft, options.sinks)
    chosen = equipment.choose_hardware(draft, options)
    defaults = {
        "battery": battery_levels.fill_batteries(draft, options, chosen),
        "data rate": equipment.fill_rates(draft, options, chosen.main),
    }
    if draft.unread and (used := [name for name, served in defaults.items() if served]):
        draft.warn(
            f"The default {listed(used)} {'stands' if len(used) == 1 else 'stand'} in, and the "
            f"numbers under {quotes(draft.unread)} are not read "
            "(--column FIELD=HEADER reads them)."
        )
    equipment.fill_solar(draft)
    positions.settle(draft, options)
    if draft.protocol is not None and draft.protocol.routing:
        draft.warn(draft.protocol.warning)
    with draft.placing_faults():
        nodes = positions.on_a_plane(Nodes(**draft.nodes), draft, options)
        radio, links = _links(draft.radio or chosen.main.radio, nodes, draft, options)
        stem = draft.path.name.removesuffix(".gz").rsplit(".", 1)[0].replace("@", "-")
        name = options.name or draft.name or stem[: limits.MAX_NAME_CHARACTERS] or "site"
        try:
            site = Deployment(name, radio, nodes, links, draft.events, radios=draft.radios)
        except InputError as error:
            if not str(error).startswith("No node is a sink"):
                raise
            raise InputError(f"{error}{_likely_sinks(nodes)}") from None
    if site.links is not None:
        links = _with_dead_acks(_with_reverse_links(site.links, draft, options), draft)
        site = replace(site, links=links)
    warned = [note.removeprefix(WARNING) for note in draft.assumed if note.startswith(WARNING)]
    warnings = tuple(note[0].upper() + note[1:] for note in warned)
    site = replace(site, assumptions=tuple(draft.assumed), warnings=warnings)
    return Imported(site, tuple(draft.skipped), tuple(draft.read), tuple(draft.merged))


def _links(
    radio: Radio, nodes: Nodes, draft: Draft, options: ImportOptions
) -> tuple[Radio, Links | None]:
    """Those of the file, or else those that the flags make from positions."""
    flags = {name: options.quantity(name) for name in ("range_m", "path_loss", "shadowing_db")}
    range_m, path_loss, shadowing_db = flags.values()
    given = [flag_of(name) for name, value in flags.items() if value is not None]
    if draft.links is not None:
        draft.skipped += [f"{listed(given)}, because the links are listed."] * bool(given)
        return radio, Links(**draft.links)
    if range_m is None and not draft.complete and not draft.implied:
        raise InputError(
            "it lists nodes but no links. Give a table of links with --links FILE, or the "
            "radio's range with --range-m METRES."
        )
    if not draft.complete and math.isfinite(range_m or math.inf) and np.isnan(nodes.x_m).all():
        raise InputError(
            "--range-m needs positions, and no node has one. Name their columns with --column "
            "x_m=HEADER and y_m=HEADER (or lat and lon), or list the links with --links FILE."
        )
    if path_loss is None and shadowing_db is None:
        if range_m is None:
            return radio, None
        within = f" within {range_m:g} m" if math.isfinite(range_m) else ""
        draft.assumed.append(f"Links: every pair of nodes{within} hears each other perfectly.")
        return replace(radio, range_m=range_m), None
    range_m = range_m or radio.range_m
    if math.isinf(range_m) or np.isnan(nodes.x_m).all():
        raise InputError(
            f"{given[-1]} needs positions, and --range-m for where half the packets arrive."
        )
    path_loss = path_loss or shadowing.PATH_LOSS
    shadowing_db = shadowing.SHADOWING_DB if shadowing_db is None else shadowing_db
    draft.assumed.append(
        f"Links: modelled, not measured. Half the packets arrive at {range_m:g} m, with a "
        f"path-loss exponent of {path_loss:g} and shadowing of {shadowing_db:g} dB; links below "
        f"{shadowing.WEAKEST:.0%} are left out."
    )
    return radio, shadowing.links(nodes, range_m, path_loss, shadowing_db)


def _mark_sinks(draft: Draft, sinks: list[str]) -> None:
    """A sink is named by its id, or else by what only one node has as an id, label or address."""
    ids = list(draft.nodes["id"])
    roles = draft.nodes["role"] = np.array(draft.nodes.get("role", ["sensor"] * len(ids)), object)
    for sink in sinks:
        rows = {ids.index(sink)} if sink in ids else set()
        for column in () if rows else ("id", "label", "address"):
            names = enumerate(draft.nodes.get(column, ()))
            rows |= {row for row, name in names if str(name).casefold() == sink.casefold()}
        if len(rows) != 1:
            raise InputError(
                f"--sink {quoted(sink)} is not a node of {draft.path.name}. {suggestion(sink, ids)}"
            )
        roles[rows.pop()] = "sink"


def _likely_sinks(nodes: Nodes) -> str:
    names = zip(nodes.id, nodes.label, strict=True)
    likely = [quoted(id_) for id_, label in names if _LIKE_A_SINK.search(f"{id_} {label}".lower())]
    return f" By its name, the sink may be {listed(likely, 3, 'or')}." if likely else ""


def _with_dead_acks(links: Links, draft: Draft) -> Links:
    """No ACK comes back over a reverse link that was measured and never delivered."""
    size = len(draft.nodes["id"])
    back = links.target * size + links.source
    one_way = ~np.isin(back, links.source * size + links.target) & np.isnan(links.ack_reliability)
    if draft.every_pair:
        has_sent = np.isin(links.target, links.source)
        if len(mute := np.unique(links.target[one_way & ~has_sent])):
            names = quotes(draft.nodes["id"][row] for row in mute)
            draft.assumed.append(f"ACKs: as good as the link from {names}, which never sent.")
        one_way &= has_sent
    else:
        ends = (np.asarray(end, np.intp) for end in draft.dead)
        one_way &= np.isin(back, next(ends) * size + next(ends))
    if not one_way.any():
        return links
    draft.assumed.append(
        f"ACKs: none over {count(int(one_way.sum()), 'link')} whose reverse was measured and never "
        "delivered, so a MAC with ACKs cannot use them."
    )
    return replace(links, ack_reliability=np.where(one_way, 0, links.ack_reliability))


def _with_reverse_links(links: Links, draft: Draft, options: ImportOptions) -> Links:
    size = len(draft.nodes["id"])
    dead = np.asarray(draft.dead[0], np.intp) * size + np.asarray(draft.dead[1], np.intp)
    measured = np.append(links.source * size + links.target, dead)
    one_way = ~np.isin(links.target * size + links.source, measured)
    if not options.symmetric or not one_way.any():
        if one_way.sum() > len(links) / 2 and not draft.complete:
            draft.assumed.append(
                f"Links: {one_way.sum():,} of {len(links):,} have no reverse in the file, and "
                "work only in the direction listed (see --symmetric)."
            )
        return links
    mirrored = {**links.columns(), "source": links.target, "target": links.source}
    added = count(int(one_way.sum()), "link")
    draft.assumed.append(f"Links: {added} listed in one direction work as well in the other.")
    return Links(
        **{
            name: np.concatenate([column, mirrored[name][one_way]])
            for name, column in links.columns().items()
        }
    )
