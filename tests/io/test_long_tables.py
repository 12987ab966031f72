"""A long table is split by Arrow if it is clean. That must give what the careful way gives."""

from pathlib import Path

import numpy as np
import pytest

from wsnplan import InputError
from wsnplan.io import telemetry
from wsnplan.io.parsing import delimited

SHAPES = {
    "plain": ("time,node,packets,energy_j", "2024-03-01T{h:02}:{m:02}:00Z,n{n},{p},9{k}.5"),
    "quoted": ('"time","node","battery"', '"3/13/2024 {h}:{m:02} AM"," n, {n}",2.9{p:02}'),
    "commas": ("date;time;node;energy (J)", "01.03.2024;{h:02}:{m:02}:07,5;né{n};9{k},25"),
    "spaces": ("time source target ok", "{k} n{n} hub {yes}"),
    "long": ("ts\tnode\tmetric\tvalue", "17100{k:05}\tn{n}\t{metric}\t{p}"),
    "wide": ("time,a packets,b packets", "17100{k:05},{p},NA"),
}
ODD_ROWS = [
    "",
    "{row}",
    "{header}",
    "---",
    "# note",
    ' "{row}',
    '"',
    "{row},x",
    " {row} ",
    "{gaps}",
]


def outcome():
    try:
        found = telemetry.read(Path("log"), telemetry.TelemetryOptions())
    except InputError as error:
        return str(error)
    return vars(found) | {"by_series": None}


@pytest.mark.parametrize("shape", SHAPES)
def test_both_ways_read_a_table_alike_whatever_odd_row_it_has(shape, monkeypatch):
    header, row = SHAPES[shape]
    rows = [
        row.format(
            k=k, h=k // 60, m=k % 60, n=k % 7, p=k * k % 23,
            yes=["yes", "No", "n/a"][k % 3], metric=["packets", "energy_j", "rssi"][k % 3],
        )
        for k in range(700)
    ]  # fmt: skip
    end = len("\n".join(rows)) // 4
    monkeypatch.setattr(delimited, "_END_CHARACTERS", end)
    monkeypatch.setattr(delimited, "_SAMPLE_CHARACTERS", end // 2)
    monkeypatch.setattr(delimited, "_SAMPLE_ROWS", 5)
    clean, tables = delimited._split_clean, []
    for odd in [None, *ODD_ROWS]:
        filled = {
            "row": rows[9],
            "header": header,
            "gaps": rows[9].translate(dict.fromkeys(b"0129")),
        }
        middle = [] if odd is None else [odd.format(**filled)]
        Path("log").write_text("\n".join([header, *rows[:350], *middle, *rows[350:]]), "utf-8")
        monkeypatch.setattr(
            delimited, "_split_clean", lambda *given: tables.append(clean(*given)) or tables[-1]
        )
        quick = outcome()
        monkeypatch.setattr(delimited, "_split_clean", lambda *given: None)
        np.testing.assert_equal(quick, outcome(), err_msg=str(odd))
        assert odd is not None or (tables[0] is not None and isinstance(quick, dict)), quick
