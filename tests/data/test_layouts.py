import pytest

from bayesrel.errors import InputError

EXPECTED = [("A1", 5, 0.1), ("A1", 10, 0.3), ("A2", 5, 0.2)]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,A1,A2\n5,0.1,0.2\n10,0.3,\n", {}),
        (",time,A1,A2\n0,5,0.1,0.2\n1,10,0.3,\n", {}),
        ("Unnamed: 0,time,A1,A2\n0,5,0.1,0.2\n1,10,0.3,\n", {}),
        ("time,A1 (mm),A2 (mm),Mean,Remark\n5,0.1,0.2,0.15,dry\n10,0.3,,0.3,\nMax,0.3,0.2,0.3,\n", {}),
        ("unit,5,10\nA1,0.1,0.3\nA2,0.2,\n", {}),
        ("unit,Year 5,Year 10,Mean\nA1,0.1,0.3,0.2\nA2,0.2,-,0.2\nSD,0.07,0,0\n", {}),
        ("unit;5,0 h;10,0 h\nA1;0,1;0,3\nA2;0,2;\n", {}),
        ("unit,year,5,10\nA1,1990,0.1,0.3\nA2,1995,0.2,\n", {"layout": "wide"}),
        ("Bauteil,5,10\nA1,0.1,0.3\nA2,0.2,\n", {"unit": "bauteil"}),
        ("value,remark,time,unit\n0.1,,5,A1\n0.3,wet,10,A1\n0.2,,5,A2\n", {}),
        (",asset,age,chloride\n0,A1,5,0.1\n1,A1,10,0.3\n2,A2,5,0.2\n", {}),
        ("asset,age,value,unit\nA1,5,0.1,inch\nA1,10,0.3,in\nA2,5,0.2,in\n", {}),
        ("a,b,c (mm),d\nA1,5,0.1,7\nA1,10,0.3,7\nA2,5,0.2,7\n", {"unit": "a", "time": "B", "value": "c"}),
    ],
)
def test_layouts_agree(read, rows, text, options):
    assert rows(read(text, **options)) == EXPECTED


def test_column_per_date(read):
    data = read("unit,installed,2004,2008\nA,2000-01-01,1,2\nB,2004-01-01,0,3\n")
    assert data.ages.tolist() == [4, 8, 0, 4]
    assert data._locate(3) == "wear.csv, row 3, column '2008'"


def test_wide_headers_give_the_labels(read):
    assert read("unit,5 h,10 hours\nA,1,2\n").time_label == "time (hours)"
    assert read("time,A1 (mm),A2 (mm)\n1,2,3\n").value_label == "value (mm)"


def test_columns_named_like_quantities_are_units_only_when_told(read):
    text = "time,north,south\n1,2,3\n"
    with pytest.raises(InputError, match=r"--value-column.*--layout wide"):
        read(text)
    assert list(read(text, layout="wide").units) == ["north", "south"]
    assert read(text, value="south").values.tolist() == [3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("unit,date,12,3,6,9\nA,2020-01-01,8,8,7,8\n", "times may be in column 'date'"),
        ("unit,age,T1,T2\nA,5,8,7\n", "times may be in column 'age'"),
        ("Bauteil,5,10\nA,1,2\n", "found no unit column"),
        ("unit,5,1O\nA,1,2\n", "header is not a date or an age"),
        ("unit,5 days,1 year\nA,1,2\n", "mix days and years"),
        ("time,A1 (mm),A2 (in)\n1,2,3\n", "mix in and mm"),
        ("time,A1,A1\n1,2,3\n", "heads more than one column"),
        ("time,A1,A2,\n1,2,3,4\n", "has no header"),
        ("unit,time,wear,depth\nA,1,2,3\n", "could each be the value column"),
        ("unit,age,date,value\nA,1,2020-01-01,3\n", "could each be the time column"),
        ("A,1,2\nA,2,3\n", "needs a header row"),
        ("unit,time,value\nA,1,2\n,2,3\n", "row 3.*names no unit"),
        ("unit,time,value,uom\nA,1,2,mm\nA,2,0.1,inch\n", "row 3.*differs from 'mm'"),
        ("unit,time,value,per\nA,1,2,days\nA,2,3,years\n", "row 3.*differs from 'days'"),
        ("unit,time,flag,value\nA,1,,2\nA,2,<,3\n", "row 3.*make 'value' a bound"),
        ("girder,time,value\nG1,1,2\nG1,2,3\nG2,3,1\n", "column 'girder' may name units"),
        ("time,value\n1,2\n2,3\n1,1\n2,4\n", "row 4.*comes round again"),
    ],
)
def test_doubtful_layout_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_one_unit(read):
    assert list(read("time,value\n1,2\n1,2.1\n2,3\n").units) == ["(unnamed)"]
    assert read("time,value\n1,2\n2,3\n1,1\n", one_unit=True).values.tolist() == [2, 1, 3]


def test_unit_names_stay_text_in_natural_order(read):
    names = ["007", "7", "A2", "A10", "NA", "SD"]
    data = read("unit,time,value\n" + "".join(f"{name},1,2\n" for name in names[::-1]))
    assert list(data.units) == names
    assert "alike: '007' and '7'" in data.notes[0]


def test_repeats_are_kept_and_noted(read):
    data = read("unit,time,value,spot\nA,1,2,top\nA,1,3,side\nA,2,4,top\nA,2,4,side\nA,3,5,top\n")
    assert data.values.tolist() == [2, 3, 4, 4, 5]
    (note,) = data.notes
    assert "rows 2, 3, 4, 5. They differ in 'spot'" in note
    assert "the same too in row 5" in note


def test_units_named_by_two_columns_are_not_merged(read):
    text = "site,id,time,value\nNorth,1,1,2\nNorth,2,1,3\nSouth,1,1,4\nSouth,2,1,5\n"
    with pytest.raises(InputError, match="differ in column 'id'"):
        read(text)
    assert list(read(text, unit="site").units) == ["North", "South"]
