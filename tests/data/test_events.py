import numpy as np
import pandas as pd
import pytest

from bayesrel.data.inspections import Inspections
from bayesrel.data.queries import Queries
from bayesrel.errors import InputError


def table(header, values, cells, times=None):
    values, cells = values.split(","), cells.split(",")
    rows = zip(times or range(1, len(values) + 1), values, cells, strict=True)
    return f"unit,age,value,{header}\n" + "".join(f"A,{time},{value},{cell}\n" for time, value, cell in rows)


def spells(data):
    """Each spell's values, the time at which it began, and whether it is new."""
    found = data._spells
    return [
        (data.values[first : last + 1].tolist(), None if pd.isna(time) else time, new)
        for first, last, time, new in zip(found.first, found.last, found.time, found.new, strict=True)
    ]


@pytest.mark.parametrize(
    ("header", "cells", "new"),
    [
        ("event", "inspection,,Repair,none,-", False),
        ("Action", "no repair,ok,inspection and repair,,", False),
        ("onderhoud", ",,vervangen,,", True),
        ("repaired", "no,no,yes,no,no", False),
        ("replaced", "0,0,1,0,0", True),
        ("vervangen", ",,x,,", True),
        ("repairs", ",,1,,", False),
    ],
)
def test_event_in_a_row_of_its_own(read, header, cells, new):
    data = read(table(header, "1,2,,0.5,1.5", cells))
    assert spells(data) == [([1, 2], 0, True), ([0.5, 1.5], 3, new)]
    assert data.ages.tolist() == ([1, 2, 1, 2] if new else [1, 2, 4, 5])
    assert data._spells.age.tolist() == [0, 0 if new else 3]
    assert f"from {header!r}" in data.notes[-1]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("values", "times", "cells", "split", "said"),
    [
        ([1, 2, 3, 1, 2], None, ",,x,,", 3, "from before the work"),
        ([1, 2, 0, 1, 2], None, ",,x,,", 2, "from after the work"),
        ([1, 2, 3, 0, 1], [1, 2, 3, 3, 4], ",,,x,", 3, "both before and after"),
        ([1, 2, 3, 3.1, 1], [1, 2, 3, 3, 4], ",,x,,", 4, "from before the work"),
        ([1, 2, 3], None, ",,x", 3, "so that is assumed"),
    ],
)
def test_values_tell_whether_a_reading_came_before_the_work(read, sign, values, times, cells, split, said):
    values = [10 + sign * value for value in values]
    data = read(table("repair", ",".join(map(str, values)), cells, times))
    assert spells(data) == [(values[:split], 0, True), (values[split:], 3, False)]
    assert said in data.notes[-1]


def test_an_event_with_no_clear_fall_follows_the_others(read):
    data = read(table("repair", "1,2,0,1,1.5", ",,x,,x"))
    assert [values for values, *_ in spells(data)] == [[1, 2], [0, 1], [1.5]]


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("construction_no", "1,1,2,2", {}),
        ("repair count", "0,0,1,1", {}),
        ("repairs", "0,,3,", {}),
        ("repair_no", ",,1,", {}),
        ("repaired", "no,no,yes,yes", {}),
        ("lining", "old,Old,fresh,fresh", {"repairs": "Lining"}),
    ],
)
def test_counter_means_repairs_at_an_unknown_time(read, header, cells, options):
    data = read(table(header, "1,2,0.5,1.5", cells), **options)
    assert spells(data) == [([1, 2], 0, True), ([0.5, 1.5], None, False)]
    assert (data.ages.tolist(), data._spells.age.tolist()) == ([1, 2, 3, 4], [0, 3])
    assert data._spell_at(np.zeros(3, int), np.array([0, 2.9, 3])).tolist() == [0, 0, 1]


def test_counter_of_replacements_puts_them_midway(read):
    data = read(table("replacement_no", "1,2,0.5,1.5", "0,0,1,1"))
    assert spells(data)[1] == ([0.5, 1.5], 2.5, True)
    assert data.ages.tolist() == [1, 2, 0.5, 1.5]
    assert "midway" in data.notes[-1]


@pytest.mark.parametrize(
    ("header", "cells", "new"),
    [
        ("spell", "1,1,2,2", False),
        ("replacements", "0,0,1,1", True),
        ("event", ",replaced,,", True),
        ("event", ",,replaced,", True),
    ],
)
def test_ages_that_start_again_are_taken_as_given(read, header, cells, new):
    data = read(table(header, "1,2,0.5,1.5", cells, [4, 8, 2, 6]))
    assert spells(data) == [([1, 2], 0, True), ([0.5, 1.5], 0, new)]
    asked = Queries.of(pd.DataFrame({"unit": "A", "time": [1, 7]}), data)
    assert (data.ages.tolist(), asked.spell.tolist(), asked.age.tolist()) == ([4, 8, 2, 6], [1, 1], [1, 7])


def test_events_listed_below_the_readings_do_not_restart_the_ages(read):
    data = read(table("event", "1,2,0.5,", ",,,replaced", [1, 2, 4, 3]))
    assert data.ages.tolist() == [1, 2, 1]


def test_events_with_no_reading_between_them_open_one_spell(read):
    data = read(table("event", ",1,,,2,", "repair,,replaced,repair,,repair"))
    assert spells(data) == [([1], 1, True), ([2], 4, True), ([], 6, False)]
    assert (data._spells.age.tolist(), data.ages.tolist()) == ([1, 1, 3], [2, 2])
    assert data.latest.loc["A"].tolist() == pytest.approx([6, np.nan], nan_ok=True)


def test_counter_that_steps_in_a_last_row_with_no_value(read):
    assert spells(read(table("repair_no", "1,2,", "0,0,1")))[1] == ([], 3, False)


def test_later_installed_date_is_a_replacement(read):
    data = read(
        "unit,date,wear,year built\nA,2004-01-01,1,2000\nA,2008-01-01,2,2000\nA,2008-01-01,0,2008\n"
        "A,2012-01-01,1,\nA,,,2016\nB,2004-01-01,1,\nB,2008-01-01,2,\n"
    )
    assert data.ages.tolist() == [4, 8, 0, 4, 0, 4]
    assert data._spells.time.astype("M8[Y]").astype(str).tolist() == ["2000", "2008", "2016", "NaT"]
    assert (data._spells.age_known.tolist(), data._ages_known) == ([True, True, True, False], False)
    assert "no installed date for 1 unit ('B')" in data.notes[-1]


@pytest.mark.parametrize(
    "text",
    [
        "unit,replaced on,2004,2012\nA,2008-01-01,2,1\nB,,1,2\n",
        "unit,2004,2008,2012\nA,2,replaced,1\nB,1,,2\n",
        "year,A,B\n2004,2,1\n2008,vervangen,\n2012,1,2\n",
    ],
)
def test_events_in_wide_tables(read, text):
    data = read(text)
    assert (data._spell_index.tolist(), data.ages.tolist()) == ([0, 1, 2, 2], [0, 4, 0, 8])


def test_event_beside_a_column_per_unit_is_of_all_only_when_told(read):
    text = "age,A1,A2,repair\n1,1,1,0\n2,,,1\n3,1,1,0\n"
    with pytest.raises(InputError, match="which unit it is of"):
        read(text)
    assert read(text, repairs="repair")._spell_index.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("maintenance", "Acme,Acme,Bolt,Acme"),
        ("maintenance", "12.5,0,3.25,0"),
        ("repair", "1200,,800,"),
        ("event", "1,2,3,4"),
        ("action", "3,1,2,2"),
    ],
)
def test_column_about_something_else_does_not_block_the_file(read, header, cells):
    data = read(table(header, "1,2,3,4", cells))
    assert len(data._spells) == 1
    assert f"read no repairs from {header!r}" in data.notes[-1]


@pytest.mark.parametrize(
    ("header", "cells", "times", "message"),
    [
        ("event", "painted,repair,,repair planned", None, "'painted', 'repair planned'.*repairs=False"),
        ("repaired", "0,0,1,1", None, "may mark a repair in this row, or may count"),
        ("repairs", "0,0,0,1", None, "may mark a repair in this row, or may count"),
        ("repair_no", "1,2,1,2", None, "counter of unit 'A' goes back to '1' after '2'"),
        ("repair_no", "1,2,3,3", [1, 1, 1, 2], "steps twice at one time"),
        ("event", ",repair,,", [2, 1, 6, 5], "rows may be out of order"),
    ],
)
def test_doubtful_events_are_refused_with_a_way_out(read, header, cells, times, message):
    text = table(header, "1,2,3,4", cells, times)
    with pytest.raises(InputError, match=message):
        read(text)
    assert len(read(text, repairs=False)._spells) == len(read(text, repairs="none")._spells) == 1


def test_event_with_no_time_is_not_dropped(read):
    with pytest.raises(InputError, match=r"row 3.*has no time"):
        read("unit,age,wear,event\nA,1,2,\n,,,repair\nA,3,1,\n")


def test_values_that_only_rise_were_read_before_the_work(read):
    assert read(table("repair", "1,2,3", ",x,x"))._spell_index.tolist() == [0, 0, 1]


def test_reading_at_the_new_age_zero_follows_the_restart(read):
    data = read("unit,age,wear,event,spell\nA,2,1,,2\nA,0,3,repair,2\nA,2,2,repair,3\n")
    assert data._spell_index.tolist() == [0, 1, 2]


def test_select_leaves_out_later_events(read):
    data = read(table("event", "1,,2,,3,", ",repair,,replaced,,repair") + "B,1,5,\n")
    kept = data._select(np.array([True, True, False, False]))
    assert spells(kept) == [([1], 0, True), ([2], 2, False), ([], 0, True)]
    assert list(kept.units) == ["A", "B"]


def test_booleans_in_a_frame():
    frame = pd.DataFrame({"age": [1, 2, 3], "wear": [1, 2, 1], "replaced": [False, True, False]})
    assert Inspections.from_frame(frame).ages.tolist() == [1, 2, 1]
