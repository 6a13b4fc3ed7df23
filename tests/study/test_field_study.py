"""The command line on a file with everything that the field brings."""

import json
from pathlib import Path

import pandas as pd
import pytest

FILE = """Buis;Datum;Diepte (mm);Grond;Onderhoud
A;01-03-2012;<0,5;klei;
A;15-03-2014;0,9;klei;
A;15-03-2016;0,8;klei;
A;15-03-2018;2,1;klei;
A;15-03-2018;2,3;klei;
B;15-03-2012;1,4;zand;
B;15-03-2014;2,6;zand;
B;20-06-2015;;zand;gerepareerd
B;15-03-2016;0,6;zand;
B;15-03-2018;1,5;zand;
C;15-03-2014;2,2;zand;
C;15-03-2016;3,1;zand;
C;15-03-2018;3,9;zand;
D;15-03-2018;1,0;klei;
E;15-03-2018;;klei;
"""
FLAGS = ["--unit-column", "Buis", "--value-column", "Diepte (mm)", "--exponent", 1, "--draws", 250]


def test_a_field_file_is_assessed_and_updated(command):
    Path("pits.csv").write_text(FILE)
    status, said, errors = command(
        "assess", "pits.csv", *FLAGS, "--limit", 4, "--noise", 0.15, "--covariate", "grond", "--out", "out"
    )
    assert status == 0, errors
    assert "Inspect unit C again now." in said
    results = json.loads(Path("out/results.json").read_text())
    units = {unit["unit"]: unit for unit in results["units"]}
    assert results["parameters"]["noise"]["mean"] == 0.15
    assert "effect[grond=klei]" in results["parameters"]
    assert units["D"]["level"] == pytest.approx({"q05": 0.753, "q50": 1.0, "q95": 1.247}, abs=0.01)
    assert units["C"]["next_inspection_in"] == 0
    assert units["E"]["last_value"] is None
    assert units["A"]["remaining_life"]["q50"] < units["D"]["remaining_life"]["q50"]

    Path("more.csv").write_text("Buis;Datum;Diepte (mm)\nE;15-03-2019;3,0\n")
    status, _, errors = command("update", "out/fit.nc", "more.csv", "--out", "out")
    assert status == 0, errors
    assert pd.read_csv("out/units.csv", index_col="unit")["level_q50"]["E"] == pytest.approx(3, abs=0.01)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--noise", "lots"], "noise must be a number, a prior or 'estimate'"),
        (["--transform", "cube"], "transform must be 'log', or a power"),
        (["--covariate", "depth"], "Grond"),
    ],
)
def test_bad_flags_are_explained(command, flags, message):
    Path("pits.csv").write_text(FILE)
    status, _, errors = command("assess", "pits.csv", *FLAGS, *flags, "--out", "out")
    assert status == 2
    assert message in errors


@pytest.mark.parametrize("name", ["carbon_resistor/data.csv", "terminal_crack/raw.csv"])
def test_published_sets_need_no_model_flags(command, reference_data, name):
    status, _, errors = command("assess", reference_data / name, "--out", "out")
    assert status == 0, errors
    found = json.loads(Path("out/results.json").read_text())["diagnostics"]
    assert found["r_hat_max"] <= 1.01
    assert found["ess_min"] >= 400
    assert found["divergences"] == 0
