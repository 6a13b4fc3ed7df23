import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import bayesrel as br

STUDY = """[data]
file = "walls.csv"
[model]
mean_rate = 2
shape_rate = 1
exponent = 1
units = "pooled"
initial_level = 0
[sampling]
draws = 10
[costs]
inspection = 1
failure = 150
[plan]
years = 3
annual_norm = "1/50"
mobilisation = 3
"""
WALLS = """unit,age,wear,Limit,preventive cost
=A1,6,9,20,30
007,6,12,24,22
<b>C</b>,6,14,20,26
"""
NAMES = ["=A1", "007", "<b>C</b>"]


@pytest.fixture
def plan(command):
    def plan(*flags, study=STUDY, walls=WALLS):
        Path("study.toml").write_text(study)
        Path("walls.csv").write_text(walls)
        return command("plan", "study.toml", "--out", "out", "--value-column", "wear", *flags)

    return plan


def results():
    return json.loads(Path("out/results.json").read_text())


def by_hand(levels=(9, 12, 14), age=6):
    limits, prices, levels = (pd.Series(one, NAMES) for one in ([20, 24, 20], [30, 22, 26], levels))
    costs = br.Costs(inspection=1, preventive=prices, failure=150)
    process = br.GammaProcess(mean_rate=2, shape_rate=1)
    return br.plan_fleet(
        process, limits, costs, age=age, level=levels, years=3, annual_norm=0.02, mobilisation=3
    )


def test_limits_and_costs_come_from_columns_and_names_stay_text(plan):
    status, _, errors = plan()
    assert status == 0, errors
    expected, found = by_hand(), results()
    assert found["plan"]["expected_cost"] == pytest.approx(expected.expected_cost, rel=1e-6)
    assert "Each unit's limit is from the column 'Limit'." in found["assumptions"]
    assert [one["year"] for one in found["series"]] == [1, 2, 3]
    book = openpyxl.load_workbook("out/plan.xlsx")
    visits = {row[:3] for row in book["Schedule"].iter_rows(min_row=2, values_only=True)}
    assert visits == set(expected.schedule.iloc[:, :3].itertuples(index=False, name=None))
    assert {(cell.value, cell.data_type) for cell in book["Units"]["A"][1:]} == {
        (name, "s") for name in NAMES
    }
    assert "<b>C</b>" not in Path("out/report.html").read_text()


def test_an_update_plans_again(plan, command):
    plan()
    rows = [row.replace(",6,", ",7,") for row in WALLS.replace(",14,", ",15,").splitlines()]
    Path("new.csv").write_text("\n".join(rows).replace(",9,", ",13,").replace(",12,", ",12.5,"))
    status, _, errors = command("update", "out/fit.nc", "new.csv", "--out", "out")
    assert status == 0, errors
    assert results()["plan"]["expected_cost"] == pytest.approx(
        by_hand((13, 12.5, 15), 7).expected_cost, rel=1e-6
    )


def test_a_short_budget_says_who_falls_short_and_what_would_do(plan):
    status, shown, _ = plan("--budget", 10)
    found = results()["plan"]
    short = [one["unit"] for one in found["units"] if one["status"] == "short of budget"]
    assert status == 0 and "<b>C</b>" in short and "<b>C</b>" in shown
    plan("--budget", found["needed_budget"])
    assert {one["status"] for one in results()["plan"]["units"]} == {"meets the norm"}


def test_a_study_under_loads_is_planned(plan):
    loads = "[loads]\nannual_norm = 0.02\nthreshold = 2.2\nfrequency = 2\nscale = 0.3\ntail = -0.1\n"
    study = STUDY.replace("mean_rate = 2", "mean_rate = 0.05").replace(
        "initial_level = 0", "initial_level = 4"
    )
    crests = "unit,age,wear\nA,2,3.9\nB,14,3.3\n"
    status, _, errors = plan(
        "--preventive-cost", 30, "--time-unit", "years", study=study + loads, walls=crests
    )
    assert status == 0, errors
    found = results()["plan"]
    assert [(one["year"], one["unit"], one["action"]) for one in found["schedule"]] == [(1, "B", "renew")]
    assert max(one["peak_failure_probability"] for one in found["units"]) <= 0.02


@pytest.mark.parametrize(
    ("message", "flags", "walls"),
    [
        ("needs the limit", [], WALLS.replace("Limit", "depth")),
        ("must hold plain numbers", [], WALLS.replace(",22\n", ",ask\n")),
        ("price", ["--preventive-cost-column", "price"], WALLS),
        ("30", ["--years", 31], WALLS),
        ("--period", ["--time-unit", "hours"], WALLS),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(plan, message, flags, walls):
    status, _, errors = plan(*flags, walls=walls)
    assert status == 2 and message in errors
    assert not Path("out").exists()
