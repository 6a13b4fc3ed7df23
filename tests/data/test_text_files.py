"""One small table, saved in the ways that people save it."""

import pytest

from bayesrel.data.reader import read_inspections
from bayesrel.data.tables import files, grid
from bayesrel.errors import InputError

CLEAN = "unit,time,value\n007,0,0.5\n007,10,1.25\nBrücke,0,0.75\nBrücke,10,2\n"
EXPECTED = [("007", 0, 0.5), ("007", 10, 1.25), ("Brücke", 0, 0.75), ("Brücke", 10, 2)]
HEADER, BODY = CLEAN.split("\n", 1)

SPELLINGS = {
    "clean": CLEAN,
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "bare carriage returns": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "stray spaces": CLEAN.replace(",", " ,\u00a0"),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "blank rows": "\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "spare separators": CLEAN.replace("\n", ",\n"),
    "title": "Wear survey\nDate,2020-01-01\n\n" + CLEAN,
    "comment": CLEAN + "# checked\n",
    "joined files": CLEAN.replace("Brücke,0", HEADER + "\nBrücke,0"),
    "capitals and measures": "UNIT,Time (h),Wall loss [mm]\n" + BODY,
    "dutch": "Meetpunt,Leeftijd,Meetwaarde\n" + BODY,
    "row of measures": HEADER + "\n,h,mm\n" + BODY,
    "decomposed accent": CLEAN.replace("ü", "u\u0308"),
    "reversed rows": "\n".join([HEADER, *BODY.splitlines()[::-1]]),
    "total without a time": CLEAN + "Total,,4.5\n",
    "total with a time": CLEAN + "Total,20,4.5\n",
    "means by time": CLEAN + "Mean,0,0.625\nMean,10,1.625\n",
    "end-of-file mark": CLEAN + "\x1a",
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spelling_gives_the_clean_result(read, rows, name):
    assert rows(read(SPELLINGS[name])) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encoding_is_found(read, rows, encoding):
    assert rows(read(CLEAN.encode(encoding))) == EXPECTED


def test_only_assumptions_are_noted(read):
    assert read(CLEAN).notes == ()
    assert "read as cp1252" in read(CLEAN.encode("cp1252")).notes[0]
    assert "skipped rows 1, 2, above the header" in read(SPELLINGS["title"]).notes[0]
    assert "skipped row 6" in read(SPELLINGS["total with a time"]).notes[0]


def test_named_encoding_is_used_unless_the_file_has_a_mark(read):
    text = "unit,time,value\nŁódź,1,2\n"
    assert list(read(text.encode("cp1250"), encoding="cp1250").units) == ["Łódź"]
    assert list(read(text.encode("utf-8-sig"), encoding="cp1250").units) == ["Łódź"]


def test_header_row_can_be_named(read, rows):
    text = "calibration,1,2\n" + CLEAN
    with pytest.raises(InputError, match=r"row 1 looks like data.*--header-row 2"):
        read(text)
    assert rows(read(text, header_row=2)) == EXPECTED


def test_readings_remember_their_cells(read):
    data = read("Survey\n\nunit,time,wear\nB,1,2\n\nA,1,3\n")
    assert data._locate(0) == "wear.csv, row 6, column 'wear'"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows under its header"),
        (CLEAN + "A,1,0,5\n", "row 6, column D: the row has 4 cells"),
        (CLEAN + "A,1\n", "row 6, column 'value': the row has 2 cells"),
        (CLEAN + '"A,1,2\nB,1,2\n', "row 6: a quotation mark"),
        (HEADER + '\nA,1,2\n",2,3\n",3,4\n', "row 3: a quotation mark"),
        (CLEAN.encode() + "Brücke,20,3\n".encode("cp1252"), "row 6: this is not UTF-8"),
        ("unit,0,10\nA,1,2\nunit,20,30\nA,3,4\n", "row 3 starts like the header"),
        (b"%PDF-1.7", "is a PDF"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
        (bytes(range(256)) * 4, "neither text nor an xlsx"),
    ],
)
def test_broken_file_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"encoding": "klingon"}, "not a known text encoding"),
        ({"sheet": "Data"}, "has no sheets"),
        ({"header_row": 99}, "nothing in row 99"),
        ({"decimal": ";"}, "decimal must be one of"),
        ({"value": "depth"}, "no column 'depth'"),
        ({"time": "value", "value": "value"}, "one column is named for two"),
        ({"unit": "unit", "one_unit": True}, "not both"),
    ],
)
def test_wrong_option_is_refused(read, options, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, **options)


def test_path_must_be_a_file(tmp_path):
    for path, message in [(tmp_path / "gone.csv", "does not exist"), (tmp_path, "is a folder"), (3, "path")]:
        with pytest.raises(InputError, match=message):
            read_inspections(path)


@pytest.mark.parametrize(
    ("module", "limit", "size"),
    [
        (files, "MAX_BYTES", len(CLEAN.encode())),
        (grid, "MAX_ROWS", 5),
        (grid, "MAX_COLUMNS", 3),
        (grid, "MAX_CELLS", 15),
    ],
)
def test_limits_are_exact(read, monkeypatch, module, limit, size):
    monkeypatch.setattr(module, limit, size)
    assert len(read(CLEAN)) == 4
    monkeypatch.setattr(module, limit, size - 1)
    with pytest.raises(InputError, match="too large"):
        read(CLEAN)
