import zipfile
from datetime import date, time

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from bayesrel.data.reader import read_inspections
from bayesrel.errors import InputError

HEADER = ["unit", "date", "wear"]
TABLE = [HEADER, ["007", date(2020, 3, 4), 0.5], [12, date(2021, 5, 6), "1.25"]]
EXPECTED = [("007", "2020-03-04", 0.5), ("12", "2021-05-06", 1.25)]
SHEET = "xl/worksheets/sheet1.xml"


def rewrite(path, changes):
    """Alter the parts of a workbook, by a function for each."""
    with zipfile.ZipFile(path) as package:
        parts = {name: package.read(name) for name in package.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as package:
        for name in parts.keys() | changes.keys():
            package.writestr(name, changes.get(name, bytes)(parts.get(name, b"")))
    return path


def test_cells_keep_their_kinds_and_places(save_workbook, rows):
    data = read_inspections(save_workbook(Data=[["Survey"], [], *([None, *row] for row in TABLE)]))
    assert rows(data) == EXPECTED
    assert data._locate(1) == "wear.xlsx, row 5, column 'wear'"


def test_1904_dates(save_workbook, rows):
    path = save_workbook(lambda book: setattr(book, "epoch", CALENDAR_MAC_1904), Data=TABLE)
    assert rows(read_inspections(path)) == EXPECTED


def test_dates_as_headers_and_times_of_day(save_workbook, rows):
    wide = save_workbook(Data=[["unit", date(2020, 3, 4), date(2021, 5, 6)], ["007", 0.5], [12, None, 1.25]])
    assert rows(read_inspections(wide)) == EXPECTED
    timed = save_workbook(Data=[[*HEADER, "time"], ["A", date(2020, 3, 4), 1, time(9, 30)]])
    assert rows(read_inspections(timed)) == [("A", "2020-03-04T09:30:00", 1)]


def test_merged_name_covers_its_rows_but_a_merged_value_counts_once(save_workbook, rows):
    def merge(book):
        book["Data"].merge_cells("A2:A4")
        book["Data"].merge_cells("C3:C4")

    path = save_workbook(merge, Data=[["unit", "age", "wear"], ["A", 1, 2], [None, 2, 3], [None, 3, None]])
    assert rows(read_inspections(path)) == [("A", 1, 2), ("A", 2, 3)]


def test_sheet_is_found_or_asked_for(save_workbook, rows):
    assert rows(read_inspections(save_workbook(Cover=[["Date", "today"]], Data=TABLE))) == EXPECTED
    path = save_workbook(North=TABLE[:2], South=TABLE)
    with pytest.raises(InputError, match=r"several sheets.*--sheet North"):
        read_inspections(path)
    with pytest.raises(InputError, match=r"no sheet 'East'.*'North', 'South'"):
        read_inspections(path, sheet="East")
    assert rows(read_inspections(path, sheet="south")) == EXPECTED


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ([["A", date(2020, 3, 4), 1], ["A", "13/04/2020", 2]], "row 3.*may have swapped"),
        ([["A", date(2020, 3, 4), "0.95"], ["A", date(2021, 3, 4), 1234]], "row 3.*dropped its decimal mark"),
        ([["A", date(2020, 3, 4), 1], ["A", date(2021, 3, 4), date(2021, 5, 1)]], "row 3.*not a number"),
        ([["A", date(2020, 3, 4), 1], ["A", date(2021, 3, 4), True]], "row 3.*not a number"),
    ],
)
def test_cells_spoilt_by_a_spreadsheet_are_refused(save_workbook, body, message):
    with pytest.raises(InputError, match=message):
        read_inspections(save_workbook(Data=[HEADER, *body]))


def test_damaged_workbook_is_refused(save_workbook):
    path = save_workbook(Data=TABLE)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="damaged workbook"):
        read_inspections(path)


def test_workbook_that_unpacks_hugely_is_refused(save_workbook):
    path = rewrite(save_workbook(Data=TABLE), {SHEET: lambda xml: xml + b" " * 21_000_000})
    with pytest.raises(InputError, match="unpacks to"):
        read_inspections(path)


def test_far_away_cell_is_refused(save_workbook):
    path = save_workbook(lambda book: book["Data"].cell(1_000_000, 16_000, "x"), Data=TABLE)
    with pytest.raises(InputError, match="reaches row 1000000"):
        read_inspections(path)


def test_long_text_shown_in_many_cells_is_refused(save_workbook):
    cells = b"".join(b'<row r="%d"><c r="A%d" t="s"><v>0</v></c></row>' % (n, n) for n in range(4, 1104))
    changes = {
        SHEET: lambda xml: xml.replace(b"</sheetData>", cells + b"</sheetData>"),
        "xl/sharedStrings.xml": lambda _: (
            b"<sst>" + (b"<si><t>%s</t></si>" % (b"x" * 1_000_000)) * 6 + b"</sst>"
        ),
    }
    with pytest.raises(InputError, match="bytes of text"):
        read_inspections(rewrite(save_workbook(Data=TABLE), changes))
