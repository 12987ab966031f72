"""A link's reliability from what its receiver reports: LQI, TQ, RSSI or SNR.

None of these is a probability. The curves are plain, are stated in the import report, and each
has a flag.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wsnplan.io import shadowing
from wsnplan.model.fields import Floats

MEASURES = ("tq", "lqi", "rssi", "snr")
FULL_SCALE = 255.0
LEAST = 0.001  # a link that was heard at all is kept, at a cost that plans avoid
# Where half the packets arrive: for IEEE 802.15.4, and for LoRa at spreading factor 11.
_HALF = {"rssi": (-94.0, -131.0), "snr": (2.0, -17.5)}
_ONLY_LORA_HEARS = {"rssi": -108.0, "snr": -4.0}
_FLAGS = {"rssi": ("dBm", "--sensitivity-dbm"), "snr": ("dB", "--snr-floor-db")}
# Programs that keep an ETX in fixed point, by what they multiply it with, the largest first.
_ETX_SCALES = {1024: "olsrd", 128: "RPL (Contiki-NG, RFC 6551)"}
_POOR_ETX = 10  # no working network has only links this bad


def etx_scale(etx: Floats) -> tuple[int, str | None]:
    """What one transmission counts as, told by the best link, and any doubt about that."""
    least = etx[etx > 0].min(initial=np.inf)
    if not _POOR_ETX <= least < np.inf:
        return 1, None
    for scale, keeper in _ETX_SCALES.items():
        if least >= scale:
            return scale, f"no ETX is below {scale}, so it is read as ETX × {scale}, as in {keeper}"
    return 1, f"no ETX is below {least:g}, so no link delivers over {1 / least:.0%}"


@dataclass(frozen=True)
class Curves:
    """None is the usual value. `lora` says that the radio is known to be one."""

    perfect_lqi: float | None = None
    sensitivity_dbm: float | None = None
    snr_floor_db: float | None = None
    shadowing_db: float | None = None
    lora: bool = False

    def of_margin(self, margin_db: Floats) -> Floats:
        """The mean delivery this far above where half arrive. NaN stays NaN."""
        spread = shadowing.SHADOWING_DB if self.shadowing_db is None else self.shadowing_db
        margins_db, mean, _ = shadowing.curve(spread)
        return np.asarray(np.maximum(np.interp(margin_db, margins_db, mean).round(4), LEAST))

    def of_lqi(self, lqi: Floats) -> tuple[Floats, str]:
        perfect = self.perfect_lqi or FULL_SCALE
        return np.minimum(lqi / perfect, 1), (
            f"reliability is LQI / {perfect:g}, at most 1. LQI is no probability, and differs "
            "by adapter (see --perfect-lqi)."
        )

    def of_level(self, measure: str, values: Floats) -> tuple[Floats, str]:
        """From RSSI or SNR. An RSSI of 0 or more is a device's way of saying that it has none."""
        if measure == "rssi":
            unsigned = np.nanmin(values, initial=1) > 0 and np.nanmax(values, initial=0) > 20
            values = -values if unsigned else np.where(values < 0, values, np.nan)
        lora = self.lora or bool((values < _ONLY_LORA_HEARS[measure]).any())
        given = self.sensitivity_dbm if measure == "rssi" else self.snr_floor_db
        half = _HALF[measure][lora] if given is None else given
        unit, flag = _FLAGS[measure]
        usual = "" if given is not None else f", as on {'LoRa' if lora else 'IEEE 802.15.4'}"
        ten_db = float(self.of_margin(np.array([10.0]))[0])
        return self.of_margin(values - half), (
            f"reliability is modelled from {measure.upper()}: half the packets arrive at "
            f"{half:g} {unit}{usual}, and {ten_db:.0%} at 10 dB more (see {flag})."
        )

    def reliability(self, measures: Mapping[str, Floats]) -> tuple[Floats, list[str]]:
        """TQ or LQI where a row has it, and else the worse of what RSSI and SNR say."""
        found, notes = np.full(len(next(iter(measures.values()))), np.nan), []
        for group in (("tq",), ("lqi",), ("rssi", "snr")):
            parts = [self._of(name, measures[name]) for name in group if name in measures]
            if parts and (gaps := np.isnan(found)).any():
                found[gaps] = np.fmin.reduce([values for values, _ in parts])[gaps]
                notes += [note for _, note in parts]
        return found, notes

    def _of(self, measure: str, values: Floats) -> tuple[Floats, str]:
        if measure in _HALF:
            return self.of_level(measure, values)
        if np.nanmax(values) <= 1 and not self.perfect_lqi:
            return values, f"reliability is the {measure.upper()}, which runs from 0 to 1."
        if measure == "tq":
            return values / FULL_SCALE, "reliability is TQ / 255."
        return self.of_lqi(values)
