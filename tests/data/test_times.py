import numpy as np
import pytest

from bayesrel.errors import InputError


@pytest.fixture
def read_times(read, rows):
    def read_times(cells, header="date", **options):
        lines = [f'A,"{cell}",1' for cell in cells]
        return [time for _, time, _ in rows(read("\n".join([f"unit,{header},value", *lines]), **options))]

    return read_times


@pytest.mark.parametrize(
    "cell",
    [
        *["2020-03-31", "2020/3/31", "31-03-2020", "31.3.2020", "3/31/2020", "31/03/20", "31-Mar-20"],
        *["31 maart 2020", "March 31st, 2020", "Tue, 31 Mar 2020", "31MAR2020", "20200331", "43921"],
        *["2020-03-31T00:00:00Z", "2020-03-31 02:00+02:00", "3/31/2020 12:00 AM", "30-03-2020 24:00"],
    ],
)
def test_date_spellings(read_times, cell):
    assert read_times([cell]) == ["2020-03-31"]


@pytest.mark.parametrize(
    ("cells", "header", "options", "expected"),
    [
        (["03/04/2020", "13/04/2020"], "date", {}, ["2020-04-03", "2020-04-13"]),
        (["03/04/2020", "04/13/2020"], "date", {}, ["2020-03-04", "2020-04-13"]),
        (["03/04/2020"], "date", {"date_order": "day-first"}, ["2020-04-03"]),
        (["03/04/2020"], "date", {"date_order": "month-first"}, ["2020-03-04"]),
        (["20/03/31"], "date", {"date_order": "year-first"}, ["2020-03-31"]),
        (["20-Mar-31"], "date", {"date_order": "year-first"}, ["2020-03-31"]),
        (["2020-03", "mei 2020"], "date", {}, ["2020-03-01", "2020-05-01"]),
        (["2019", "2020.5"], "year", {}, ["2019-01-01", "2020-07-02"]),
        (["2019"], "time", {"time_kind": "date"}, ["2019-01-01"]),
        (["2019"], "time", {}, [2019]),
        (["5", "10"], "year", {}, [5, 10]),
        (["43921"], "hours", {}, [43921]),
        (["43921"], "time", {"time_kind": "age"}, [43921]),
        (["1,012.20", "2,500.75"], "age", {}, [1012.2, 2500.75]),
        (["1.012,20", "2.010,21"], "age", {}, [1012.2, 2010.21]),
    ],
)
def test_times(read_times, cells, header, options, expected):
    assert read_times(cells, header, **options) == expected


@pytest.mark.parametrize(
    ("cells", "header", "message"),
    [
        (["03/04/2020", "05/06/2020"], "date", "may be 2020-04-03 or 2020-03-04.*--date-order day-first"),
        (["15-03-21"], "date", "may be 2021-03-15 or 2015-03-21"),
        (["13/04/2020", "04/13/2020"], "date", "row 3.*another order"),
        (["2020-02-30"], "date", "is not a date"),
        (["1 2 june"], "date", "is not a"),
        (["31/03/55"], "date", "full year"),
        (["2020-03-31", "0202-03-31"], "date", "row 3.*not in the years"),
        (["2020-03-31 25:00"], "date", "impossible time of day"),
        (["2020-03-31 10:00Z", "2020-04-01 10:00"], "date", "no time zone"),
        (["2020-03-31", "2020-04-30", "5"], "time", "row 4.*is not a date"),
        (["43921"], "time", "may be an age, or a spreadsheet's number for 2020-03-31"),
        (["1", "-1"], "age", "negative age"),
        (["1", ""], "age", "gives no time"),
    ],
)
def test_doubtful_time_is_refused(read_times, cells, header, message):
    with pytest.raises(InputError, match=message):
        read_times(cells, header)


@pytest.mark.parametrize(("time", "hint"), [(2019, "calendar years"), (1_600_000_000, "seconds since 1970")])
def test_ages_that_look_like_dates_are_noted(read, time, hint):
    assert hint in read(f"unit,time,value\nA,{time},1\n").notes[0]


def test_time_of_day_joins_its_date(read, rows):
    assert rows(read("unit,date,time,value\nA,2020-03-31,14:30,1\n")) == [("A", "2020-03-31T14:30:00", 1)]


def test_date_is_preferred_to_its_parts(read, rows):
    assert rows(read("unit,Year,Month,Visit date,value\nA,2020,3,2020-03-31,1\n")) == [("A", "2020-03-31", 1)]


def test_ages_count_from_installation_or_else_the_first_reading(read):
    text = (
        "unit,date,value,installed\nA,2004-01-01,1,\nA,2008-01-01,2,2000-01-01\nB,2008-01-01,1,2004-01-01\n"
    )
    known, unknown = read(text), read(text.replace("installed", "other"))
    assert known._ages_known and known.ages.tolist() == [4, 8, 4]
    assert not unknown._ages_known and unknown.ages.tolist() == [0, 4, 0]


def test_installed_may_be_a_year_or_take_its_order_from_the_dates(read):
    for given, expected in [("2001", "2001-01-01"), ("03/04/2001", "2001-04-03")]:
        data = read(f"unit,date,value,installed\nA,31/03/2020,1,{given}\n")
        assert data.to_frame()["installed"][0] == np.datetime64(expected)


@pytest.mark.parametrize(
    ("time", "installed"), [("5", "2001-01-01"), ("2020-03-31", "yes"), ("2020-03-31", "")]
)
def test_unusable_installed_column_is_noted(read, time, installed):
    data = read(f"unit,time,value,installed\nA,{time},1,{installed}\n")
    assert "installed" not in data.to_frame()
    assert "ignored column 'installed'" in data.notes[0]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("A,2020-01-01,1,2021-01-01", "before it was installed on 2021"),
        ("A,2020-01-01,1,2001-01-01\nA,2021-01-01,1,2002-01-01", "row 3.*second installed date"),
        ("A,2020,1,2001", "--time-kind date"),
    ],
)
def test_inconsistent_installed_date_is_refused(read, body, message):
    with pytest.raises(InputError, match=message):
        read("unit,time,value,installed\n" + body)


def test_year_built_gives_way_to_ages_and_to_an_installed_date(read):
    assert read("unit,hours,wear,year built\nA,11000,1,1990\n")._covariate("year built").tolist() == [1990]
    assert read("unit,year,wear,install date,built\nA,2004,1,2000-01-01,1990\n").ages.tolist() == [4]
