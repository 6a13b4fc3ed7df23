"""Noise, detection limits, units with no readings, and covariates."""

import numpy as np
import pandas as pd
import pytest

from bayesrel.data.queries import Queries
from bayesrel.errors import BayesrelWarning, InputError


@pytest.mark.parametrize("header", ["noise", "Noise SD (mm)", "measurement_error", "meetfout"])
def test_noise_is_found_and_its_gaps_are_filled(read, header):
    data = read(f"unit;age;wear (mm);{header}\nA;3;1;0,1\nA;2;1;\nA;1;1;0,5\nA;4;1;0\nA;5;;9\n")
    assert data._noise.tolist() == [0.5, 0.1, 0.1, 0]
    assert "with its median, 0.1: row 3" in data.notes[-1]


def test_noise_under_another_header_must_be_named(read):
    text = "unit,age,wear,run_sd\nA,1,1,0.1\n"
    assert (read(text)._noise, read(text, noise="Run SD")._noise.tolist()) == (None, [0.1])
    assert read(text.replace("run_sd", "noise"), noise=False)._noise is None
    assert read("unit,age,noise\nA,1,70\n").values.tolist() == [70]


@pytest.mark.parametrize(
    "text", ["age,A1,A2,noise\n1,1,2,0.1\n2,3,4,0.2", "unit,noise,1,2\nA,0.1,1,2\nB,0.2,3,4"]
)
def test_noise_of_a_wide_table_goes_by_row(read, text):
    data = read(text)
    assert data._noise[data.values.argsort()].tolist() == [0.1, 0.1, 0.2, 0.2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wear (mm),noise (in)\nA,1,1,1", "is in in, but 'wear \\(mm\\)' is in mm"),
        ("wear,noise (%)\nA,1,1,1", "is in %"),
        ("wear,noise\nA,1,1,-1", "is negative"),
        ("wear\nA,1,<LOD", "Write the limit, like <0.5"),
        ("wear\nA,1,n.d.", "would bias the fit"),
        ("wear,sign\nA,1,<1,>", "is not the sign"),
    ],
)
def test_unusable_noise_or_limit_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read("unit,age," + text)


def test_readings_beyond_a_limit(read):
    data = read("unit;1;2;3;4;5;6;7\nA;<0,5;< 0,5;≤0,5;<=0,5;0,7;>20;<NA>\n")
    assert data.values.tolist() == [0.5, 0.5, 0.5, 0.5, 0.7, 20]
    assert (data._bounds.tolist(), data._bounds.dtype) == ([-1, -1, -1, -1, 0, 1], np.int8)
    assert read("age,limietsymbool,waarde\n1,<,2\n2,,3\n")._bounds.tolist() == [-1, 0]
    assert read("age,value\n1,<2\n2,nd\n3,4\n", missing=["<2", "ND"]).values.tolist() == [4]


@pytest.mark.parametrize(
    "text",
    [
        "unit,age,wear\nA1,1,5\nA2,1,\nA3,1,6\nMeasured by lab 2,,\n",
        "unit,age,wear\nA1,1,5\nA2,,\nA3,1,6\n,,n/a\n",
        "age,A1,A2,A3,Remark\n1,5,,6,\n",
        "unit,1\nA1,5\nA2,\nA3,6\nSource: lab 2,\n",
    ],
)
def test_unit_with_no_readings_stays(read, text):
    data = read(text)
    assert (list(data.units), data._counts.tolist()) == (["A1", "A2", "A3"], [1, 0, 1])
    assert (data._spells.first.tolist(), data._spells.last.tolist()) == ([0, 1, 1], [0, 0, 1])
    np.testing.assert_array_equal(data.latest, [[1, 5], [0, np.nan], [1, 6]])
    assert "1 unit with no reading" in data.notes[-1]
    assert data.values[data._first[1] : data._last[1] + 1].size == 0
    for places in data._first, data._last:
        with pytest.raises(IndexError):
            data.values[places]


def test_forecast_for_a_unit_with_no_date_at_all(read):
    data = read("unit,date,wear\nA,2000-01-01,1\nB,,\n")
    assert data.latest["last_time"].isna().tolist() == [False, True]
    asked = pd.DataFrame({"unit": ["A", "B", "C"], "time": "2008-01-01"})
    with pytest.raises(InputError, match="'B' has no reading and no installed date"):
        Queries.of(asked[:2], data)
    with pytest.warns(BayesrelWarning, match="no unit 'C'"):
        found = Queries.of(asked.assign(installed="2004-01-01"), data)
    assert (found.age.tolist(), found.spell.tolist()) == ([8, 4, 4], [0, 1, -1])


FLEET = (
    "unit;age;wear;Load (kN);coating;batch;crew;depth of cover;price;x;x\n"
    "A;1;0,1;1,5;Zinc;007;Day;2;1,234;1;1\nA;2;0,2;1,50; zinc;;Night;;;1;1\n"
    "B;1;0,1;;none;12;Day;;1.234,5;1;1\nB;2;0,3;2;;12;Day;-;;1;1\nC;;;3;ZINC;12;;;5.5;1;1\n"
)


def test_covariates(read):
    data = read(FLEET)
    assert data._covariate("load").to_dict() == {"A": 1.5, "B": 2, "C": 3}
    assert data._covariate("Coating").tolist() == ["Zinc", "none", "Zinc"]
    assert data._covariate("batch").tolist() == ["007", "12", "12"]
    assert read("unit,soil,1,2\nA,clay,1,2\nB,sand,,\n")._covariate("soil").tolist() == ["clay", "sand"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("soil", "no column 'soil'.*Choose from 'Load \\(kN\\)', 'coating'"),
        ("crew", "changes within unit 'A': it is 'Day' in row 2 and 'Night' in row 3"),
        ("depth_of_cover", "no value for unit 'B', 'C'"),
        ("price", "row 4.*another decimal mark"),
        ("x", "heads several columns"),
    ],
)
def test_unusable_covariate_is_refused_only_when_asked_for(read, name, message):
    data = read(FLEET)
    with pytest.raises(InputError, match=message):
        data._covariate(name)
