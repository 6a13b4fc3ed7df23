"""Whatever comes in, the result is sound readings or an InputError."""

import csv
import io
import random
from datetime import date, datetime, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import bayesrel as br
from bayesrel.data.inspections import Inspections
from bayesrel.data.reader import read_inspections
from bayesrel.errors import InputError

ROUNDS = 500
EXTRAS = ["event", "repaired,noise", "repair_no,soil", "replacements,bound", "event,spell,installed"]
HEADERS = [
    *(
        text.split(",")
        for text in ["unit,time,value", "unit,date,wear,installed", "date,time,value", "age,value"]
    ),
    *(text.split(",") for text in ["time,A1,A2", "unit,5,10 h", "id,2019,2020-01-01", "site,id,year,value,"]),
    *(f"unit,{time},value,{extra}".split(",") for time in ("age", "date") for extra in EXTRAS),
]
TEXTS = [
    *[
        "",
        "A",
        "NA",
        "Total",
        "mm",
        "<",
        "unit",
        '"',
        "\n",
        "\0",
        "#",
        "²",
        "٣",
        "inf",
        "1e999",
        "1e308",
        "9" * 30,
    ],
    *["<0.5", "≥ 2,5", "<LOD", "repair", "replaced", "x", "yes", "no", "1", "2", "B", "2021-03-11", "", ""],
    *["0", "-1", "0,5", "1.234", "1,234.5", "-999", "9999", "2020", "43921", "20200331", "14:30", "24:00"],
    *[
        "03/04/2020",
        "31-12-99",
        "0000-01-01",
        "9999-12-31 24:00",
        "2020-01-01 10:00+99",
        "1 2 june",
        "mei 2020",
    ],
]
OBJECTS = [
    *[
        None,
        pd.NA,
        pd.NaT,
        np.nan,
        np.inf,
        True,
        10**400,
        1e308,
        2j,
        b"\xff",
        [1],
        {},
        "\ud800",
        Decimal("sNaN"),
    ],
    *[date.min, datetime.max, timedelta.max, timedelta(1), np.timedelta64(1, "Y"), np.datetime64("20000")],
    *[pd.Timestamp("2020-01-01", tz="UTC"), pd.Period("2020"), np.datetime64("NaT", "s"), np.float32(0.1)],
]
OPTIONS = [
    *[{}] * 8,
    *[{"decimal": ","}, {"date_order": "year-first"}, {"time_kind": "date"}, {"time_kind": "age"}],
    *[
        {"layout": "wide"},
        {"layout": "long"},
        {"one_unit": True},
        {"missing": ["", 0]},
        {"installed": "installed"},
        {"repairs": "event"},
        {"repairs": False, "noise": False},
    ],
]


def accepted(read, *arguments, **options):
    try:
        data = read(*arguments, **options)
    except InputError:
        return False
    spells = data._spells
    assert np.isfinite(data.values).all() and np.isfinite(spells.age).all()
    assert np.array_equal(spells.unit[data._spell_index], data._unit_index)
    assert np.array_equal(np.unique(spells.unit), np.arange(len(data.units)))
    assert (spells.last >= spells.first)[:-1][np.diff(spells.unit) == 0].all()
    assert (np.diff(data.ages)[np.diff(data._spell_index) == 0] >= 0).all()
    assert (data.ages >= spells.age[data._spell_index]).all()
    assert np.isfinite(data.ages).all() and (data.ages >= 0).all()
    return True


def spoilt_table(rng, oddities, headers=HEADERS):
    header = rng.choice(headers)
    usual = {"unit": "A", "date": "2021-03-1{}", "installed": "2001-01-01"}
    usual |= {"event": "", "repaired": "0", "replacements": "0", "spell": "1", "bound": "", "soil": "clay"}
    table = [
        list(header),
        *([usual.get(name, "{}").format(n) for name in header] for n in range(rng.randint(1, 4))),
    ]
    for _ in range(rng.randint(1, 3)):
        place, oddity = rng.randrange(len(header)), rng.choice(oddities)
        for row in table[1:] if rng.random() < 0.3 else [rng.choice(table)]:
            row[place] = oddity
    return table


def spoilt_bytes(rng, content):
    start = rng.randrange(len(content))
    return content[:start] + rng.randbytes(rng.randint(0, 3)) + content[start + rng.randint(0, 3) :]


def test_odd_cells_in_files(read):
    rng, outcomes = random.Random(1), set()
    for _ in range(ROUNDS):
        text = "\n".join(map(rng.choice(",;\t").join, spoilt_table(rng, TEXTS)))
        content = text.encode(rng.choice(["utf-8", "utf-8", "utf-16", "cp1252"]), "replace")
        outcomes.add(
            accepted(
                read, spoilt_bytes(rng, content) if rng.random() < 0.2 else content, **rng.choice(OPTIONS)
            )
        )
    assert outcomes == {True, False}


def test_odd_cells_in_frames():
    rng, outcomes = random.Random(2), set()
    for _ in range(ROUNDS):
        header, *body = spoilt_table(rng, TEXTS + OBJECTS)
        frame = pd.DataFrame(body, dtype=object).set_axis(pd.Index(header, dtype=object), axis=1)
        outcomes.add(accepted(Inspections.from_frame, frame, **rng.choice(OPTIONS)))
    assert outcomes == {True, False}


def test_damaged_workbooks(save_workbook):
    rng, outcomes = random.Random(3), set()
    path = save_workbook(Data=[["unit", "date", "wear"], ["A", date(2020, 3, 4), 0.5]])
    content = path.read_bytes()
    for _ in range(ROUNDS // 2):
        path.write_bytes(spoilt_bytes(rng, content))
        outcomes.add(accepted(read_inspections, path))
    assert outcomes == {True, False}


@settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
@given(
    readings=st.dictionaries(
        st.tuples(
            st.sampled_from(["007", "A,1", 'Pipe 6"', "Süd; 2"]), st.dates(date(1900, 1, 1), date(2100, 1, 1))
        ),
        st.floats(-90, 90) | st.integers(1000, 9000).map(lambda n: n / 1000),
        min_size=1,
        max_size=6,
    ),
    separator=st.sampled_from(",;\t"),
    mark=st.sampled_from(".,"),
    form=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y"]),
)
def test_a_written_table_is_read_exactly_or_an_option_is_asked_for(
    read, rows, readings, separator, mark, form
):
    stream = io.StringIO()
    body = [[unit, day.strftime(form), repr(x).replace(".", mark)] for (unit, day), x in readings.items()]
    csv.writer(stream, delimiter=separator).writerows([["unit", "date", "value"], *body])
    try:
        data = read(stream.getvalue())
    except InputError as error:
        assert "--decimal" in str(error) or "--date-order" in str(error)
        data = read(
            stream.getvalue(), decimal=mark, date_order="month-first" if form[1] == "m" else "day-first"
        )
    assert sorted(rows(data)) == sorted((unit, str(day), x) for (unit, day), x in readings.items())


@pytest.mark.parametrize(
    ("reader", "headers"),
    [
        (br.read_loads, ["date,level", "year,value", "time,value,sign"]),
        (br.read_findings, ["age,count", "date,depth,installed", "age,count,depth,occurred"]),
    ],
)
def test_odd_cells_in_loads_and_findings(tmp_path, reader, headers):
    rng, outcomes, path = random.Random(4), set(), tmp_path / "table.csv"
    for _ in range(ROUNDS // 2):
        table = spoilt_table(rng, TEXTS, [header.split(",") for header in headers])
        content = "\n".join(map(rng.choice(",;\t").join, table)).encode()
        path.write_bytes(spoilt_bytes(rng, content) if rng.random() < 0.2 else content)
        try:
            outcomes.add(len(reader(path).to_frame()) > 0)
        except InputError:
            outcomes.add(False)
    assert outcomes == {True, False}


@pytest.mark.parametrize("column", ["wear", "noise"])
def test_a_number_that_would_overflow_is_refused(column):
    with pytest.raises(InputError, match="too large to be a measurement"):
        Inspections.from_frame(pd.DataFrame({"age": [1.0], "wear": 1.0} | {column: 1e300}))
