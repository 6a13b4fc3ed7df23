import numpy as np
import pandas as pd
import pytest

from bayesrel.data.inspections import Inspections
from bayesrel.data.reader import parse_times, unit_names
from bayesrel.errors import InputError

DATES = pd.to_datetime(["2020-01-01", "2024-01-01"])


def make(unit="A", time=(1, 2), value=(0.1, 0.3), **others):
    return Inspections.from_frame(pd.DataFrame({"unit": unit, "time": time, "value": value, **others}))


@pytest.mark.parametrize(
    "time",
    [
        *(DATES.as_unit(resolution) for resolution in ("s", "us", "ns")),
        DATES.date,
        DATES.to_period("D"),
        DATES.tz_localize("UTC").tz_convert("Asia/Tokyo"),
        pd.Categorical(DATES),
        ["2020-01-01", DATES[1]],
    ],
)
def test_dates_stay_dates(rows, time):
    data = make(time=time)
    assert rows(data) == [("A", "2020-01-01", 0.1), ("A", "2024-01-01", 0.3)]
    assert data.ages.tolist() == [0, 4]


@pytest.mark.parametrize("dtype", ["float32", "Float32", "Float64", "object", "string", "category"])
def test_values_of_any_dtype(dtype):
    assert make(time=[1, 2, 3], value=pd.Series([0.1, None, 0.3]).astype(dtype)).values.tolist() == [0.1, 0.3]


def test_durations_are_years():
    data = make(time=pd.to_timedelta([0, 1461], unit="D"))
    assert (data.ages.tolist(), data.time_label) == ([0, 4], "time (years)")


def test_index_counts_as_columns(rows):
    frame = make().to_frame()
    assert rows(Inspections.from_frame(frame.set_index(["unit", "time"]))) == rows(make())
    assert rows(Inspections.from_frame(frame.pivot(index="unit", columns="time", values="value"))) == rows(
        make()
    )
    assert Inspections.from_frame(pd.DataFrame({"A1": [1, 2], "A2": [3, 4]}, DATES)).ages.tolist() == [
        0,
        4,
        0,
        4,
    ]


def test_frame_is_not_shared():
    frame = pd.DataFrame({"unit": "A", "time": [1.0, 2.0], "value": [0.1, 0.3]})
    data = Inspections.from_frame(frame)
    frame.loc[0, "value"] = 9
    assert data.values.tolist() == [0.1, 0.3]


def test_places_of_units():
    data = make(unit=["B", "A", "B"], time=[2, 1, 1], value=[3, 1, 2])
    assert (data._unit_index.tolist(), data._first.tolist(), data._last.tolist()) == (
        [0, 1, 1],
        [0, 1],
        [0, 2],
    )
    assert data._locate(2) == "the DataFrame, row 0, column 'value'"


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"value": [1, np.inf]}, "row 1.*not finite"),
        ({"value": [True, False]}, "not a number"),
        ({"value": [1, [2]]}, "not a number"),
        ({"value": DATES}, "not a number"),
        ({"time": [DATES[0], pd.NaT]}, "row 1.*gives no time"),
        ({"unit": ["A", None]}, "row 1.*names no unit"),
    ],
)
def test_bad_cell_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        make(**columns)


def test_unit_names_match_the_readings():
    assert unit_names(pd.Series([7, 7.0, " 007 ", "A\0a", "A\0b"])).tolist() == [
        "7",
        "7",
        "007",
        "A�a",
        "A�b",
    ]


def test_parse_times_gives_the_readings_kind():
    aged, dated = make(), make(time=DATES)
    assert parse_times(pd.Series([3, "4.5"]), aged).tolist() == [3, 4.5]
    assert parse_times(pd.Series(["31 Jan 2030"]), dated)[0] == np.datetime64("2030-01-31")
    assert [parse_times(pd.Series([]), like).dtype for like in (aged, dated)] == [float, "M8[us]"]
    for times, like, message in [
        ([5], dated, "readings have dates"),
        (DATES, aged, "readings have ages"),
        (["03/04/2030"], dated, r"2030-03-04\. Write it like 2030-01-31\.$"),
        (pd.to_timedelta([1], unit="D"), aged, "is a duration"),
    ]:
        with pytest.raises(InputError, match=message):
            parse_times(pd.Series(times), like)


def test_a_fleet_with_an_unknown_unit_column_is_told_so_first():
    dates = {"date": ["2012-03-01", "2015-04-01"] * 2, "installed": ["2010-01-01"] * 2 + ["2012-01-01"] * 2}
    with pytest.raises(InputError, match="column 'pump' may name units"):
        Inspections.from_frame(pd.DataFrame({"pump": list("AABB"), **dates, "wear": [1, 2, 1, 3]}))
