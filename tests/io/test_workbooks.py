import datetime
import io
import re
import zipfile
from pathlib import Path

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

import wsnplan
from tests.io.samples import links_of
from wsnplan import InputError
from wsnplan.io.formats import xlsx_rows
from wsnplan.io.sources import read_with_report
from wsnplan.io.table_files import read_tables


def save(styles=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for title, cell, style in styles:
        book[title][cell].number_format = style
    book.save("site.xlsx")
    return Path("site.xlsx")


def test_a_workbook_reads_as_it_looks():
    path = save(
        [("Motes", "B5", "000"), ("Survey", "C2", "0.0%")],
        Notes=[["Ask for the gate's key"]],
        Survey=[["From", "To", "PDR %"], [" 007", "gw", 0.955]],
        Motes=[
            [None, "North field"],
            [],
            [None, "Mote", "Type", "X", "Y", "Battery (mAh)"],
            [None, "gw", "Gateway", 0, 0],
            [None, 7, None, 1.234, "2,5", 100],
        ],
    )
    imported = read_with_report(path)
    nodes = imported.site.nodes
    assert (nodes.id[1], nodes.x_m[1], nodes.y_m[1], nodes.energy_j[1]) == ("007", 1.234, 2.5, 1080)
    assert links_of(imported.site) == {("007", "gw"): 0.955}
    assert any('"Notes"' in remark for remark in imported.skipped)


def test_a_formula_that_was_never_calculated_is_no_blank():
    path = save(A=[["id", "battery"], ["gw"], ["a", "=2*1000"]])
    with pytest.raises(InputError, match=r'row 3: energy_j is "=2\*1000"'):
        wsnplan.read(path, sink="gw", range_m="inf")


def test_any_reader_gets_a_workbook_s_dates_as_iso_text():
    path = save(A=[["when", "bits"], [datetime.datetime(2026, 3, 1, 14, 30), 296.0]])
    (table,) = read_tables(path, lambda row: row.count("when"))
    assert (table.columns, table.lines) == ([["2026-03-01T14:30:00"], ["296"]], [2])


def test_a_unit_that_the_format_shows_counts():
    rows = [["id", "x", "y", "battery"], ["gw", 0, 0], ["a_x000D_", 2, 0, 2200]]
    path = save([("Motes", "B3", "0.0\\ \\k\\m"), ("Motes", "D3", '#,##0" mAh"')], Motes=rows)
    nodes = wsnplan.read(path, sink="gw", range_m=5000).nodes
    assert (nodes.id[1], nodes.x_m[1], nodes.energy_j[1]) == ("a", 2000, pytest.approx(23760))


def test_a_merged_cell_holds_for_each_of_its_rows():
    rows = [["From", "To", "PDR"], ["a", "gw", 0.9], [None, "b", 0.5], ["b", "gw"]]
    book = openpyxl.load_workbook(path := save(Survey=rows))
    for cells in ("A2:A3", "C3:C4"):
        book.active.merge_cells(cells)
    book.save(path)
    links = links_of(wsnplan.read(path, sink="gw"))
    assert links == {("a", "gw"): 0.9, ("a", "b"): 0.5, ("b", "gw"): 0.5}


def test_a_title_merged_over_a_row_of_units_is_no_node():
    rows = [["id", "x", "y"], [None, "km", "km"], ["gw", 0, 0], ["a", 2, 0]]
    book = openpyxl.load_workbook(path := save(Motes=rows))
    book.active.merge_cells("A1:A2")
    book.save(path)
    assert list(wsnplan.read(path, sink="gw", range_m=5000).nodes.x_m) == [0, 2000]


def test_strict_open_xml_reads_too():
    usual = rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006"
    path = save(Survey=[["From", "To", "PDR"], ["a", "gw", 0.9]])
    with zipfile.ZipFile(path) as book, zipfile.ZipFile("strict.xlsx", "w") as strict:
        for name in book.namelist():
            strict.writestr(name, re.sub(usual, rb"purl.oclc.org/ooxml/\1", book.read(name)))
    assert links_of(wsnplan.read("strict.xlsx", sink="gw")) == {("a", "gw"): 0.9}


def test_the_quick_rows_are_those_of_openpyxl():
    rich = CellRichText(["half ", TextBlock(InlineFont(b=True), "bold")])
    when = [datetime.date(2026, 3, 1), datetime.timedelta(hours=30)]
    path = save(nodes=[[], ["a & b", None, " 7 ", rich], [], [], [1.5, True, "=1+1", *when]])
    sheet = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True)["nodes"]
    sheet.reset_dimensions()
    ours, theirs = (
        [[(cell.value, cell.data_type, cell.number_format) for cell in row] for row in rows]
        for rows in (xlsx_rows.rows(sheet), sheet.rows)
    )
    assert (len(ours), ours) == (5, theirs)
