"""Writes olive-grove.json. From the repository's root: `python datasets/make_olive_grove.py`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import wsnplan
from wsnplan.io.geography import moved
from wsnplan.model.geometry import distance_m, links_within
from wsnplan.model.hardware import amounts, profile

# Stock ContikiMAC. The mill hears a frame every 3 s, and checks the channel 8 times a second.
MAC = "lpl"
PROBE = profile("cc2650", mac=MAC, battery="AA-lisocl2", every="3min", payload="37B")
SOLAR = profile("cc2650", mac=MAC, battery="18650")
# Each terrace of trees: its letter, its corner, how its rows lean, and its probes across and along.
TERRACES = (("N", 20, 170, 6, 6, 2), ("W", 10, 20, -5, 4, 3), ("E", 290, 30, 12, 4, 4))
SOLAR_NODES = {"N4", "W12", "E10", "weather"}
SPACING_M, HALF_DELIVERED_M = 48, 96
CORNER = 37.72, -3.95  # degrees, in olive country


def olive_grove(seed: int = 1) -> wsnplan.Deployment:
    rng = np.random.default_rng(seed)
    rows = [("mill", "sink", 235, 120), ("weather", "sensor", 345, 265), ("tank", "leaf", 505, 60)]
    for letter, left, bottom, lean_deg, across, along in TERRACES:
        for number in range(across * along):
            offset = complex(number % across, number // across) * SPACING_M
            place = complex(left, bottom) + offset * np.exp(1j * np.radians(lean_deg))
            x, y = np.round(rng.normal([place.real, place.imag], 4))
            rows.append((f"{letter}{number + 1}", "sensor", x, y))
    ids, roles, x_m, y_m = (np.array(column) for column in zip(*rows, strict=True))
    lat, lon = np.round([moved(*CORNER, x, y) for x, y in zip(x_m, y_m, strict=True)], 6).T
    is_sink, is_solar = roles == "sink", np.isin(ids, list(SOLAR_NODES))
    fresh = np.where(is_solar, SOLAR.battery_j, PROBE.battery_j).round()
    nodes = wsnplan.Nodes(
        ids,
        roles,
        x_m,
        y_m,
        lat=lat,
        lon=lon,
        energy_j=np.where(is_sink, np.inf, (fresh * rng.uniform(0.9, 1, len(ids))).round(-1)),
        capacity_j=np.where(is_sink, np.nan, fresh),
        rate_bps=np.where(is_sink, 0, round(PROBE.rate_bps, 6)),
        harvest_w=is_solar * round(amounts.solar_w("0.1W@1h"), 6),
        radio=np.where(is_solar, "solar", ""),
    )
    pairs = links_within(nodes, 2 * HALF_DELIVERED_M)
    span = distance_m(nodes, pairs.source, pairs.target)
    foliage = rng.normal(0, 1.3, (len(nodes), len(nodes)))
    shadow_db = (foliage + foliage.T)[pairs.source, pairs.target] + rng.normal(0, 0.5, len(span))
    margin_db = 30 * np.log10(HALF_DELIVERED_M / span) + shadow_db
    reliability = (0.99 / (1 + np.exp(-margin_db / 1.5))).round(2).clip(0.01)
    back = np.zeros((len(nodes), len(nodes)))
    back[pairs.target, pairs.source] = reliability
    heard = np.minimum(reliability, back[pairs.source, pairs.target]) >= 0.2
    links = replace(pairs, reliability=reliability).take(heard)
    probe, solar = (replace(each.radio, battery_unit="mAh") for each in (PROBE, SOLAR))
    return wsnplan.Deployment("olive-grove", probe, nodes, links, radios={"solar": solar})


if __name__ == "__main__":
    wsnplan.write(olive_grove(), Path(__file__).with_name("olive-grove.json"))
