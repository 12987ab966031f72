import datetime
import gzip
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import wsnplan
from tests.reports import HOUR, START, read
from wsnplan import InputError
from wsnplan.io import telemetry

MOMENT = START + 12 * 86_400 + 14 * HOUR + 5 * 60  # 2024-03-13 14:05 UTC


def text(content, **options):
    Path("log.csv").write_text(content, encoding="utf-8")
    return telemetry.read(Path("log.csv"), telemetry.TelemetryOptions(**options))


def times(*cells, header="time", **options):
    rows = "".join(f'"{cell}",a,1\n' for cell in cells)
    return text(f"{header},node,rate_bps\n{rows}", **options).time_s.tolist()


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-13T14:05:00Z", "2024-03-13 14:05", "2024-03-13T14:05:00.0", "2024/3/13 14:05:00",
        "2024-03-13T16:05:00+02:00", "2024-03-13 08:35:00-0530", "2024-03-13 15:05 CET",
        "2024-03-13 09:05 UTC-5", "2024-03-13 15:05 Europe/Paris", "2024-03-13_14:05:00",
        "13/03/2024 14:05", "3/13/24 2:05 PM", "3/13/2024, 2:05:00\u202fp.m.",
        "13.03.2024 14.05.00",
        "13-Mar-24 14:05", "March 13th, 2024 at 2:05pm", "Wed, 13 Mar 2024 14:05:00 GMT",
        "Wed Mar 13 10:05:00 EDT 2024", "Wed Mar 13 14:05:00 2024", "13/Mar/2024:15:05:00 +0100",
        "20240313T140500Z", "20240313140500", "2024年3月13日 14:05", "1710338700", "1710338700000",
        "1710338700000000", "1710338700000000000", "1.7103387E+09", "45364.586806",
    ],
)  # fmt: skip
def test_a_moment_is_the_same_however_it_is_spelt(cell):
    assert times(cell) == [MOMENT]


def test_midnight_and_noon_on_a_twelve_hour_clock():
    assert times("2024-03-01 12:00 AM", "2024-03-01 12:00 PM") == [START, START + 12 * HOUR]


def test_one_clear_date_settles_the_order_of_all():
    assert times("01/03/2024", "13/03/2024")[0] == times("03/01/2024", "03/13/2024")[0] == START
    assert times("01.03.2024") == times("03/01/2024", time_format="mdy") == [START]


def test_a_header_or_a_flag_gives_the_zone_and_the_unit():
    assert times("2024-03-01 01:00", time_zone="Europe/Paris") == [START]
    assert times("2024-03-01 00:00Z", time_zone="Europe/Paris") == [START]
    assert times("2024-03-01 02:00", header="Time (UTC+2)") == [START]
    assert times("45352", time_format="excel") == times("45352", header="Date") == [START]
    assert times("45000", "46000", header="time_ms") == [45, 46]
    assert text("Date;Time;Mote;Rate (kb/s)\n13.03.2024;14:05;a;1,5\n").time_s == [MOMENT]


@pytest.mark.parametrize("direction", [1, -1])
def test_the_hour_that_autumn_repeats_is_told_by_the_order_of_rows(direction):
    clock = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"][::direction]
    found = times(*(f"2024-10-27 {each}" for each in clock), time_zone="Europe/Paris")
    assert np.diff(found).tolist() == [1800 * direction] * 5


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["01/02/2024"], {}, "row 2.*2 January 2024 or 1 February 2024.*--time-format dmy"),
        (["13/01/2024", "01/14/2024"], {}, "row 3.*not in the order of the others"),
        (["2024-03-01", "2024-02-30"], {}, 'row 3: the time "2024-02-30" has no valid date'),
        (["2024-03-01 25:00"], {}, "no valid time of day"),
        (["14:05"], {}, "no valid date"),
        (["2024-03-01 10:00 IST"], {}, "--time-zone"),
        (["45352", "45353"], {}, "--time-format excel or --time-format s"),
        (["-5"], {}, "row 2: -5 is no time"),
        (["1"], {"time_zone": "Europe/Pariss"}, 'Did you mean "Europe/Paris"'),
        (["1"], {"time_format": "dym"}, "--time-format"),
    ],
)
def test_an_unclear_time_is_refused_with_the_remedy(cells, options, message):
    with pytest.raises(InputError, match=message):
        times(*cells, **options)


def test_a_spreadsheets_export_reads_like_a_plain_table():
    content = "Bilan de mars\r\n\r\nHorodatage;Mote;Octets;Energy (kJ)\r\n"
    content += "13/03/2024 14:05;007;1.200;1,5\r\n"
    Path("log.gz").write_bytes(gzip.compress(content.encode("utf-16")))
    found = telemetry.read(
        Path("log.gz"), telemetry.TelemetryOptions(column={"time": "Horodatage"})
    )
    assert (found.time_s, found.names.tolist()) == ([MOMENT], ["007"])
    assert found.values == {"bits": [9600], "energy_j": [1500]}


def test_a_workbook_with_a_date_and_a_time_column():
    book = openpyxl.Workbook()
    book.active.append(["Notes on the March visit"])
    sheet = book.create_sheet("log")
    sheet.append(["Date", "Time", "Node", "Packets"])
    sheet.append([datetime.date(2024, 3, 13), datetime.time(14, 5), 7, 12])
    book.save("log.xlsx")
    found = telemetry.read(Path("log.xlsx"), telemetry.TelemetryOptions())
    assert (found.time_s, found.names, found.values) == ([MOMENT], ["7"], {"packets": [12]})


def test_links_take_percentages_words_and_units():
    found = read(
        "time,src,dst,delivered,delay_ms", [(0, "a", "b", "Yes", 20), (1, "a", "b", "no", "")]
    )
    assert found.values["reliability"].tolist() == [1, 0]
    assert found.values["delay_s"][0] == 0.02
    assert read("time,src,dst,PDR %", [(0, "a", "b", 85)]).values["reliability"] == [0.85]


@pytest.mark.parametrize(
    ("header", "cell"), [("battery", 50), ("Battery (%)", 50), ("battery", "50%")]
)
def test_a_battery_level_is_never_taken_for_joules(header, cell):
    found = read(f"time,node,bits,{header}", [(0, "a", 1, cell)])
    assert found.values == {"bits": [1], "battery_level": [0.5]}


def test_useless_rows_are_skipped_and_named():
    rows = [f"{START + hour * HOUR},a,5" for hour in range(9)]
    found = text("\n".join(["time,node,bits", *rows, rows[0], ",a,5", f"{START},,5", "60,a,5"]))
    assert len(found.time_s) == 9
    assert found.skipped == [
        "log.csv: 1 row with no time (row 12).",
        "log.csv: 1 row with no node (row 13).",
        "log.csv: 1 row far in time from all the others (row 14).",
        "log.csv: 1 row the same as an earlier one (row 11).",
    ]


def test_running_totals_are_recognised_or_asked_about():
    rising = [(hour, "a", 100 * hour) for hour in range(30)]
    assert read("time,node,packets", rising).totals
    assert read("time,node,total_packets", rising[:2]).totals
    assert not read("time,node,packets", rising, counts="each").totals
    assert not read("time,node,packets", [(hour, "a", hour * 7 % 5) for hour in range(30)]).totals
    with pytest.raises(InputError, match="--counts total or --counts each"):
        read("time,node,packets", rising[:6])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("node,bits\na,1\n", "no time column.*--column time=HEADER"),
        ("time,bits\n1,1\n", "no node column"),
        ("time,node,rssi\n1,a,-70\n", "no bits, packets, rate"),
        ("time,node,bits\n1,a,5\n2,a,-5\n", 'row 3: "bits" is "-5"; it must be 0 or more'),
        ("time,node,bits\n1,a,many\n", 'row 2: bits is "many"'),
        ("time,node,bits\n1,a,\n", "no value"),
        ("time,node,battery\n1,a,3020\n", "mV, mAh or joules"),
        ("time,src,dst,pdr\n1,a,b,0.5\n2,a,b,0.6\n3,a,b,7\n", "row 4.*from 0 to 1"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(content, message):
    with pytest.raises(InputError, match=message):
        text(content)


@pytest.mark.parametrize("title", ["Battery (mAh)", "Battery capacity (mAh)"])
def test_a_rated_charge_beside_a_falling_level_does_not_hide_it(cli, title):
    Path("site.csv").write_text("id,x,y\ng,0,0\na,10,0\n")
    cli("import", "site.csv", "--sink", "g", "--range-m", "20", "--battery", "2xAA-alkaline")
    rows = "2024-03-01,a,2200,60\n2024-03-20,a,2200,50\n"
    Path("log.csv").write_text(f"time,node,{title},Battery (%)\n{rows}")
    cli("observe", "site", "log.csv")
    cli("export", "site", "now.json")
    assert wsnplan.read("now.json").nodes.energy_j[1] == pytest.approx(11_880)


def reports(found, name):
    """Each value with its node and its hour."""
    rows = zip(found.names[found.ends[0]], found.time_s, found.values[name], strict=True)
    return sorted((node, (time - START) / HOUR, value) for node, time, value in rows if value >= 0)


@pytest.mark.parametrize(
    ("header", "column"),
    [
        ("time,n_1 battery (%),2 battery (%)", {}),
        ("Time,sensor.n_1_battery_level,sensor.2_battery_level", {}),
        ("time,battery_level.n_1,battery_level.2", {}),
        ("time,battery{node=n_1},battery {id: 2}", {}),
        ("time,n_1,2", {"battery_level": "all"}),
        ("time,n_1 (%),2 (%)", {"energy_j": "all"}),
    ],
)
def test_a_column_for_each_node_is_read(header, column):
    found = text(f"{header}\n{START:.0f},90,\n{START + HOUR:.0f},80,50\n", column=column)
    assert reports(found, "battery_level") == [("2", 1, 0.5), ("n_1", 0, 0.9), ("n_1", 1, 0.8)]
    assert not found.skipped


def test_a_node_may_have_several_columns_and_bare_ids_get_the_remedy():
    found = text(f"time,a packets,a_temp,b packets,b battery (V)\n{START:.0f},3,21,4,2.9\n")
    assert reports(found, "packets") == [("a", 0, 3), ("b", 0, 4)]
    assert reports(found, "battery_volts") == [("b", 0, 2.9)]
    assert found.skipped == ['log.csv: the columns "a_temp".']
    for header in ("time,a,b", "time,1,2", "time,tx_packets,battery_voltage"):
        with pytest.raises(InputError, match=r"no node column.*--column packets=all"):
            text(f"{header}\n{START:.0f},3,4\n")


def test_line_protocol_is_read_by_its_tags_and_fields():
    found = text(
        "# DML\n"
        f'mote,site=x,node=north\\ gate packets=3i,note="a, b=c",battery_level=90 {START:.0f}000\n'
        f"mote,node=b packets=4u,up=t {START + HOUR:.0f}000\n"
        "mote,node=b pack"
    )
    assert reports(found, "packets") == [("b", 1, 4), ("north gate", 0, 3)]
    assert reports(found, "battery_level") == [("north gate", 0, 0.9)]
    assert "log.csv: 1 line not in line protocol (line 4)." in found.skipped
    with pytest.raises(InputError, match="line protocol with no times"):
        text("mote,node=b packets=4i\n")
