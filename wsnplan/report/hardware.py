"""The lists of radios, MACs and batteries."""

from dataclasses import dataclass
from typing import Any

from rich.console import RenderableType

from wsnplan.model.hardware import Profile, profile
from wsnplan.model.hardware.batteries import CELLS, Battery
from wsnplan.model.hardware.chips import CHIPS
from wsnplan.model.hardware.macs import MACS, Mac
from wsnplan.model.plan import finite
from wsnplan.model.units import percent, with_prefix
from wsnplan.report.result import Result
from wsnplan.report.text import bullets, columns, paragraphs

_NOTES = (
    "Sleep is a whole board's, except under --mac ideal. Measure yours, and give it with "
    "--radio cc2650,sleep=14uA.",
    "Give your own radio with --radio send=10mA,receive=8mA,sleep=5uA,bitrate=250kb/s,volts=3.",
    "A measured slot is a whole node's. A derived one is the radio's alone, and so too cheap.",
    "Change a MAC with --mac orchestra,unicast=47, and a pack with --battery "
    "2xAA-alkaline,capacity=2500mAh.",
    "Only mica has a cost of sensing.",
)


@dataclass(frozen=True, repr=False)
class Radios(Result):
    """What `--radio`, `--mac` and `--battery` can name."""

    profiles: list[Profile]

    def to_dict(self) -> dict[str, Any]:
        return {
            "profiles": [
                {
                    "name": each.name,
                    "description": each.description,
                    "source": each.source,
                    "radio": {name: finite(value) for name, value in vars(each.radio).items()},
                    "battery_j": each.battery_j,
                    "rate_bps": each.rate_bps,
                    "power_dbm": CHIPS[each.name].power_dbm,
                    "sleep_source": CHIPS[each.name].board_source or each.source,
                    "slot_costs": _slots(each),
                }
                for each in self.profiles
            ],
            "macs": [
                {"name": m.name, "description": str(m), "source": m.source, "settings": m.settings}
                for m in MACS.values()
            ],
            "batteries": [
                {
                    "name": cell.name,
                    "volts": cell.volts,
                    "capacity_j": cell.capacity_j,
                    "self_discharge_per_year": cell.self_discharge_per_year,
                    "flat": cell.is_flat,
                    "source": cell.source,
                }
                for cell in CELLS.values()
            ],
        }

    def __rich__(self) -> RenderableType:
        radios = ["--radio", "Send", "Receive", "Sleep", "Bit rate", "MAC", "Slots"]
        cells = ["--battery", "Volts", "Usable", "Leaks a year", "Voltage tells", "Source"]
        return paragraphs(
            columns([*radios, "Currents from"], [_radio_row(each) for each in self.profiles]),
            columns(["--mac", "Settings", "Source"], [_mac_row(each) for each in MACS.values()]),
            columns(cells, [_cell_row(each) for each in CELLS.values()]),
            bullets("Currents are at 3 V", _NOTES),
        )


def catalogue() -> Radios:
    return Radios([profile(name) for name in CHIPS])


def _slots(each: Profile) -> str:
    return "measured" if CHIPS[each.name].measured_c else "derived"


def _radio_row(each: Profile) -> list[str]:
    radio, drawn, chip = each.radio, each.currents, CHIPS[each.name]
    costs = [(radio.tx_j_per_bit, "J/b"), (radio.rx_j_per_bit, "J/b"), (radio.idle_w, "W")]
    if drawn is not None:
        costs = [(drawn.send, "A"), (drawn.receive, "A"), (drawn.sleep, "A")]
    send, *others = (with_prefix(*cost) for cost in [*costs, (radio.bitrate_bps, "b/s")])
    send += "" if chip.power_dbm is None else f", {chip.power_dbm:g} dBm"
    return [each.name, send, *others, chip.mac, _slots(each), each.source]


def _mac_row(mac: Mac) -> list[str]:
    given = [f"{name}={value:g}{mac.rules[name].unit}" for name, value in mac.settings.items()]
    return [mac.name, ",".join(given) or "–", mac.source]


def _cell_row(cell: Battery) -> list[str]:
    tells = "nearly empty" if cell.is_flat else "charge left"
    leaks = percent(cell.self_discharge_per_year)
    return [cell.name, f"{cell.volts:g}", f"{cell.mah:,.0f} mAh", leaks, tells, cell.source]
