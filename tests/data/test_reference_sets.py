"""Published data sets, against a plain read by pandas."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from bayesrel.data.headers import score_header
from bayesrel.data.reader import read_inspections
from bayesrel.data.tables.dates import parse_dates
from bayesrel.data.tables.files import read_table
from bayesrel.data.tables.values import read_values

SETS = [
    "alloy_a",
    "carbon_resistor",
    "conveyor_belt",
    "gaas_laser",
    "ltpp_iri",
    "settlement_plate",
    "terminal_crack",
]


@pytest.mark.parametrize("name", SETS)
def test_inspection_set_reads_with_no_options(reference_data, rows, name):
    path = reference_data / name / "data.csv"
    plain = pd.read_csv(path, dtype={"unit": str}, converters={"value": float})
    data = read_inspections(path)
    assert sorted(rows(data)) == sorted(zip(plain["unit"], plain["time"], plain["value"], strict=True))
    assert data.notes == () or name == "ltpp_iri"


def test_road_sections_with_their_counter_and_construction_dates(reference_data):
    path = reference_data / "ltpp_iri" / "data.csv"
    plain = pd.read_csv(path, parse_dates=["time", "construction_date"])
    data, by_unit = read_inspections(path), plain.groupby("unit")
    plain = plain.assign(place=data.units.get_indexer(plain["unit"])).sort_values(["place", "time"])
    np.testing.assert_array_equal(data._spell_index, plain.groupby(["place", "construction_no"]).ngroup())
    built = by_unit["construction_date"].transform("first").fillna(by_unit["time"].transform("min"))
    np.testing.assert_allclose(data.ages, (plain["time"] - built[plain.index]).dt.days / 365.25)
    assert data._spells.new.sum() == 183
    assert (~data._spells.age_known[data._spells.new]).sum() == 17
    assert data._noise is None
    assert data._covariate("state").to_dict() == by_unit["state"].first().to_dict()


def test_raw_wide_file_equals_the_long_one(reference_data, rows):
    folder = reference_data / "terminal_crack"
    assert rows(read_inspections(folder / "raw.csv")) == rows(read_inspections(folder / "data.csv"))


def test_export_with_a_column_for_the_time_of_day(reference_data, rows):
    folder = reference_data / "waterinfo_export"
    assert rows(read_inspections(folder / "raw.csv", one_unit=True)) == rows(
        read_inspections(folder / "data.csv")
    )


def test_tables_serve_a_plain_series(reference_data):
    path, gust = reference_data / "toronto_gust" / "raw.csv", "Spd of Max Gust (km/h)"
    table = read_table(path, partial(score_header, named={"time": None, "value": gust}), [])
    plain = pd.read_csv(path, parse_dates=["Date/Time"], dtype={gust: str})
    dates = parse_dates(table.column(table.find("Date/Time", "time")), [])
    gusts = read_values(table.column(table.find(gust, "value")), [], missing="<31")
    np.testing.assert_array_equal(dates, plain["Date/Time"])
    np.testing.assert_array_equal(gusts, pd.to_numeric(plain[gust], errors="coerce"))
