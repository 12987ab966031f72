"""MACs by name. Each turns a radio's slot costs into a cost for a packet, and an upkeep."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from wsnplan.model.fields import Quantity
from wsnplan.model.hardware import settings
from wsnplan.model.hardware.chips import BEACON_BYTES, SLOT_S, Chip
from wsnplan.model.radio import Radio
from wsnplan.model.units import short_time

_CHECK_S = 0.75e-3  # ContikiMAC's radio is on 0.4% to 0.8% of the time at 8 checks a second


class _Basis(NamedTuple):
    """Joules: a frame with no payload out and in, an idle listen, a beacon out and in, a poll."""

    radio: Radio
    send: float
    receive: float
    idle: float
    beacon_out: float
    beacon_in: float
    poll: float


Settings = Mapping[str, float]
Figures = dict[str, float]


def _orchestra(of: _Basis, given: Settings) -> Figures:
    # Where the cells of two slotframes fall in one slot, the radio listens once.
    asleep = math.prod(1 - 1 / given[name] for name in ("unicast", "common", "eb"))
    beacons = (of.beacon_out + of.beacon_in - of.idle) / given["beacon"]
    return {
        "upkeep_w": (1 - asleep) * of.idle / SLOT_S + beacons,
        "tx_j_per_packet": of.send,
        "rx_j_per_packet": of.receive - of.idle,  # it replaces that cell's idle listen
    }


def _minimal(of: _Basis, given: Settings) -> Figures:
    """All that a node sends and hears is in the one shared cell, in place of an idle listen."""
    beacons = (of.beacon_out + of.beacon_in - 2 * of.idle) / given["beacon"]
    return {
        "upkeep_w": of.idle / (given["slotframe"] * SLOT_S) + max(beacons, 0),
        "tx_j_per_packet": of.send - of.idle,
        "rx_j_per_packet": of.receive - of.idle,
    }


def _lpl(of: _Basis, given: Settings) -> Figures:
    """A sender repeats its frame until the receiver wakes: for half a period, on average."""
    radio = of.radio
    send_w = radio.tx_j_per_bit * radio.bitrate_bps if math.isfinite(radio.bitrate_bps) else 0
    return {
        "upkeep_w": radio.listen_w * min(_CHECK_S * given["checks"], 1),
        "tx_j_per_packet": of.send + (send_w or radio.listen_w) / (2 * given["checks"]),
        "rx_j_per_packet": of.receive,
    }


def _always_on(of: _Basis, given: Settings) -> Figures:
    """Receiving costs no more than the listening that it replaces."""
    listening = {"upkeep_w": of.radio.listen_w, "rx_j_per_bit": 0.0, "rx_j_per_packet": 0.0}
    return {"tx_j_per_packet": of.send, **listening}


def _sleepy(of: _Basis, given: Settings) -> Figures:
    return _always_on(of, given) | {"leaf_upkeep_w": of.poll / given["poll"]}


def _slots(default: int) -> Quantity:
    return Quantity("", default, least=1, most=65_535, whole=True)


def _period(default: float) -> Quantity:
    return Quantity("s", default, least=SLOT_S, most=1e7)


@dataclass(frozen=True)
class Mac:
    """`rules` has its settings with their defaults, and `words` has a place for each."""

    name: str
    words: str
    source: str
    figures: Callable[[_Basis, Settings], Figures] | None = None
    rules: Mapping[str, Quantity] = field(default_factory=dict)
    remedy: str = ""  # what lowers its upkeep
    slotframe: str = ""  # the setting that says in every how many slots a node can hear data
    wakes: str = ""  # or the one that says how many times a second it can
    changes: Settings = field(default_factory=dict)

    @property
    def frames_per_s(self) -> float:
        """The most frames of data that a node can hear."""
        if self.wakes:
            return self.settings[self.wakes]
        return 1 / (self.settings[self.slotframe] * SLOT_S) if self.slotframe else math.inf

    @property
    def settings(self) -> Settings:
        return {name: self.changes.get(name, rule.default) for name, rule in self.rules.items()}

    @property
    def typed(self) -> str:
        """As `--mac` takes it."""
        return ",".join([self.name, *(f"{k}={v:.12g}" for k, v in self.changes.items())])

    def __str__(self) -> str:
        shown = {
            k: short_time(v) if self.rules[k].unit else f"{v:g}" for k, v in self.settings.items()
        }
        return self.words.format(**shown)


_SCHEDULE = "a planned schedule listens least (plan --planner tsch)"
MACS = {
    mac.name: mac
    for mac in (
        Mac("ideal", "only payload bits cost anything", "The papers' model"),
        Mac(
            "orchestra",
            "TSCH that listens every {unicast}, {common} and {eb} slots, with a beacon every "
            "{beacon}",
            "Contiki-NG's defaults",
            _orchestra,
            {"unicast": _slots(17), "common": _slots(31), "eb": _slots(397), "beacon": _period(16)},
            f"longer slotframes listen less (--mac orchestra,unicast=N,common=N), and {_SCHEDULE}",
            "unicast",
        ),
        Mac(
            "minimal",
            "TSCH that listens every {slotframe} slots, with a beacon every {beacon}",
            "RFC 8180, at Contiki-NG's default length",
            _minimal,
            {"slotframe": _slots(7), "beacon": _period(16)},
            f"a longer slotframe listens less (--mac minimal,slotframe=N), and {_SCHEDULE}",
            "slotframe",
        ),
        Mac(
            "lpl",
            "{checks} channel checks a second, and a send that repeats until the receiver wakes",
            "ContikiMAC",
            _lpl,
            {"checks": Quantity("", 8, most=1000, above_least=True)},
            "fewer channel checks cost less, and make each send longer (--mac lpl,checks=N)",
            wakes="checks",
        ),
        Mac(
            "sleepy",
            "routers that always listen, and leaves that poll every {poll}",
            "Thread and Zigbee",
            _sleepy,
            {"poll": _period(5)},
            "routers need mains or a panel, and leaves can poll less (--mac sleepy,poll=TIME)",
        ),
        Mac(
            "always-on",
            "a receiver that is never off",
            "Meshtastic, and most hobby meshes",
            _always_on,
            remedy="a radio that always listens needs mains power or a panel (set … solar=2W@2h)",
        ),
    )
}
IDEAL = MACS["ideal"]


def find(text: str) -> Mac:
    """`orchestra`, or that with changes, as in `orchestra,unicast=47`."""
    name, words = settings.split(text)
    mac = settings.lookup(name or text, MACS, "MAC")
    return replace(mac, changes=settings.figures(words, mac.rules, f"--mac {mac.name}"))


def running(chip: Chip, mac: Mac, payload_bits: float) -> Radio:
    """The chip's radio under a MAC. A payload too long for one frame is several equal packets."""
    radio, costs, framing = chip.radio, chip.slot_costs(), chip.framing
    if mac.figures is not None:
        payload_bits /= math.ceil(payload_bits / (8 * framing.most_payload))
    send = costs.send + framing.header * costs.send_byte
    receive = costs.receive + framing.header * costs.receive_byte
    basis = _Basis(
        radio,
        send,
        receive,
        costs.idle,
        costs.broadcast + BEACON_BYTES * costs.broadcast_byte,
        costs.hear + BEACON_BYTES * costs.hear_byte,
        chip.poll_c * radio.volts if chip.poll_c and radio.volts else send,
    )
    if mac.figures is None:
        none = dict.fromkeys(["tx_j_per_packet", "rx_j_per_packet", "upkeep_w"], 0.0)
        radio = replace(radio, acknowledged=False, leaf_upkeep_w=None, mac="", **none)  # type: ignore[arg-type]
    else:
        figures = {"tx_j_per_bit": costs.send_byte / 8, "rx_j_per_bit": costs.receive_byte / 8}
        figures |= {name: max(value, 0) for name, value in mac.figures(basis, mac.settings).items()}
        radio = replace(radio, acknowledged=bool(framing.ack), leaf_upkeep_w=None, mac=mac.typed)
        radio = replace(radio, **figures)  # type: ignore[arg-type]
    if mac.figures is None and chip.currents is None:
        return replace(radio, packet_bits=payload_bits)
    return replace(
        radio,
        packet_bits=payload_bits,
        slot_tx_j=send + payload_bits * (costs.send_byte / 8 - radio.tx_j_per_bit),
        slot_rx_j=receive + payload_bits * (costs.receive_byte / 8 - radio.rx_j_per_bit),
        slot_idle_j=basis.idle,
        beacon_tx_j=basis.beacon_out,
        beacon_rx_j=basis.beacon_in,
    )
