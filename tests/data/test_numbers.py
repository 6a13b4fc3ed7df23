import pytest

from bayesrel.errors import InputError


@pytest.fixture
def read_cells(read):
    def read_cells(cells, separator=";", **options):
        lines = [f'A{separator}{age}{separator}"{cell}"' for age, cell in enumerate(cells)]
        return read("\n".join([separator.join(["unit", "age", "value"]), *lines]), **options)

    return read_cells


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["0,5", "1,234"], [0.5, 1.234]),
        (["0.5", "1.234"], [0.5, 1.234]),
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["1 234,5", "1'000"], [1234.5, 1000]),
        (["1e-3", "+2.", "−.5", "１２"], [0.001, 2, -0.5, 12]),
        (["1", "", "NA", "n.v.t.", "-", "2"], [1, 2]),
        (["1", "-999", "-9999.9", "2"], [1, 2]),
        (["-80", "-99", "-120"], [-80, -99, -120]),
        (["950", "999", "1020"], [950, 999, 1020]),
    ],
)
def test_numbers(read_cells, cells, expected):
    assert read_cells(cells).values.tolist() == expected


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_thousands_or_decimals_are_not_guessed(read_cells, separator):
    cells = ["1,234", "2,500"]
    with pytest.raises(InputError, match=r"row 2, column 'value': '1,234' may have decimals.*--decimal"):
        read_cells(cells, separator)
    assert read_cells(cells, separator, decimal=",").values.tolist() == [1.234, 2.5]
    assert read_cells(cells, separator, decimal=".").values.tolist() == [1234, 2500]


def test_a_point_is_in_doubt_only_between_semicolons(read_cells):
    assert read_cells(["1.234"], ",").values.tolist() == [1.234]
    with pytest.raises(InputError, match="may have decimals"):
        read_cells(["1.234"], ";")


def test_the_times_can_settle_the_mark(read):
    assert read("unit;age;value\nA;0,5;1,234\n").values.tolist() == [1.234]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["0.5", "0.7", "0,9"], "row 4.*another decimal mark"),
        (["0.5", "1,234"], "row 3.*may have decimals"),
        (["1", "<0.5 mm"], "is not a number"),
        (["1", "inf"], "not finite"),
        (["1", "1e999"], "not finite"),
        (["1", "2 mm"], "is not a number"),
        (["1", "1_000"], "is not a number"),
        (["1", "10²"], "is not a number"),
        (["1", "#DIV/0!"], "is not a number"),
        (["1", "999"], "may be a code.*--missing 999\\)"),
        (["", "NA"], "is no reading"),
    ],
)
def test_doubtful_number_is_refused(read_cells, cells, message):
    with pytest.raises(InputError, match=message):
        read_cells(cells)


@pytest.mark.parametrize(
    ("missing", "cells", "expected"),
    [
        (9999, ["1", "9999", "9999.0"], [1]),
        (["Broken", 0], ["1", "broken", "0.0"], [1]),
        ("broken", ["1", "broken", "-999"], [1]),
        ([], ["1", "-999"], [1]),
        ("", ["1", "-999", "9999", ""], [1, -999, 9999]),
        (["", "broken"], ["1", "broken", "-999"], [1, -999]),
    ],
)
def test_missing_codes_add_to_the_usual_ones(read_cells, missing, cells, expected):
    assert read_cells(cells, missing=missing).values.tolist() == expected


def test_what_is_left_out_is_noted(read):
    note = " ".join(read("unit,age,value\nA,1,2\nA,2,-999\nB,1,\n").notes)
    assert "left out 2 rows with no value ('-999', empty): rows 3, 4" in note
    assert "no reading, to be judged by the rest of the fleet: 'B'" in note
