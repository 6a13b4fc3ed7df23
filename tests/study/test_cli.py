import csv
import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import bayesrel as br
from bayesrel.study.flags import FLAGS
from bayesrel.study.outputs import as_spreadsheet_text
from bayesrel.study.settings import Study

COSTS = ["--inspection-cost", 1, "--preventive-cost", 10, "--failure-cost", 50]


def results(folder):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads(Path(folder, "results.json").read_text(), parse_constant=refuse)


def chances(folder):
    return {unit["unit"]: unit["failure_probability"][0]["value"] for unit in results(folder)["units"]}


@pytest.fixture
def table(fleet, tmp_path):
    fleet.to_csv(tmp_path / "wear.csv", index=False)
    return "wear.csv"


def test_the_lasers_in_any_units(command, reference_data):
    path, model = reference_data / "gaas_laser/data.csv", ["--exponent", 1, "--units", "pooled"]
    status, shown, _ = command("assess", path, "--limit", 10, "--horizon", 1000, *model, "--out", "hours")
    assert status == 0
    assert "101, 106, 110" in shown
    rate, shape = (results("hours")["parameters"][name] for name in ("mean_rate", "shape_rate"))
    assert (rate["mean"], rate["sd"]) == pytest.approx((0.002039, 0.000049), abs=1e-6)
    assert (shape["mean"], shape["sd"]) == pytest.approx((0.0287, 0.0026), abs=1e-4)
    assert [chances("hours")[name] for name in ("113", "105", "106")] == pytest.approx(
        [0.607, 0.167, 1], abs=0.02
    )

    pd.read_csv(path).eval("time = time / 8766\nvalue = value * 1000").to_csv("years.csv", index=False)
    command("assess", "years.csv", "--limit", 10_000, "--horizon", 1000 / 8766, *model, "--out", "years")
    assert chances("years") == pytest.approx(chances("hours"), abs=1e-4)


@pytest.mark.parametrize("name", ["cracks", "settlement"])
def test_a_demo_writes_its_study_and_four_results(command, name):
    assert command("demo", name, "--out", "demo")[0] == 0
    assert {"report.html", "units.csv", "fit.nc", "results.json", "study.toml"} < {
        path.name for path in Path("demo").iterdir()
    }
    found = results("demo")
    assert found["policy"]["cost_rate"] < found["policy"]["run_to_failure_cost_rate"]
    assert found["diagnostics"]["ess_min"] > 400
    assert ("simulated" if name == "settlement" else "Hudak") in Path("demo/report.html").read_text()

    Path("demo/study.toml").write_text("# mine")
    assert command("demo", name, "--out", "demo")[0] == 2
    assert Path("demo/study.toml").read_text() == "# mine"


def test_the_results_are_the_librarys(command, table, fleet_fit):
    command("assess", table, "--limit", 40, "--horizon", 5, "--horizon", 2, "--risk", 0.03, "--out", "out")
    found, life = results("out"), fleet_fit.lifetime(40)
    assert list(chances("out").values()) == pytest.approx(life.failure_probability(5).values, rel=1e-3)
    assert [unit["next_inspection_in"] for unit in found["units"]] == pytest.approx(
        life.quantile(0.03).values, rel=1e-3
    )
    assert pd.read_csv("out/units.csv")["next_inspection_in"].is_monotonic_increasing
    assert found["policy"] is None
    assert any("No costs" in warning for warning in found["warnings"])


def test_an_update_keeps_the_settings_and_equals_one_run(command, fleet, table):
    fleet.query("time < 3").to_csv("early.csv", index=False)
    fleet.query("time >= 3").to_csv("late.csv", index=False)
    flags = ["--limit", 40, "--horizon", 5, "--units", "pooled", "--seed", 5, *COSTS]
    command("assess", table, *flags, "--out", "once")
    command("assess", "early.csv", *flags, "--out", "twice")
    assert command("update", "twice/fit.nc", "late.csv", "--out", "twice")[0] == 0
    assert results("twice") == results("once")


def test_flags_override_a_study_and_no_limit_gives_nulls(command, table):
    study = f'[data]\nfile = "../{table}"\n[model]\nexponent = 2\nmean_rate = {{q05 = 1, q95 = 4}}'
    Path("studies").mkdir()
    Path("studies/a.toml").write_text(study.replace("\n", "\r\n"), encoding="utf-16")
    assert command("assess", "studies/a.toml", "--exponent", 1.2, "--out", "out")[0] == 0
    assert br.load("out/fit.nc").model == br.GammaProcessModel(
        exponent=1.2, mean_rate=br.priors.inverse_gamma(q05=1, q95=4)
    )
    assert results("out")["units"][0]["remaining_life"]["q50"] is None
    assert "No limit" in results("out")["warnings"][-1]


def test_a_study_of_priors_alone_where_inspection_does_not_pay(command):
    Path("prior.toml").write_text("[model]\nmean_rate = {mean = 2, cv = 0.2}\nshape_rate = 0.2")
    assert (
        command("assess", "prior.toml", "--limit", 100, *COSTS[:4], "--failure-cost", 10, "--out", "out")[0]
        == 0
    )
    assert results("out")["policy"]["interval"] is None
    assert "no interval" in results("out")["warnings"][-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "absent.csv"),
        (["wear.csv", "--limit", -1], "it must be above"),
        (["wear.csv", "--limit", "nan"], "--limit should be a finite number"),
        (["wear.csv", "--risk", 5], "--risk should be less than 1"),
        (["wear.csv", "--horizon", -2], "--horizon should be greater than 0"),
        (["wear.csv", "--units", "all"], "'varying' or 'pooled'"),
        (["wear.csv", "--exponent", 0], "exponent must be"),
        (["wear.csv", "--limit", 40, "--failure-cost", 3], "--inspection-cost"),
        (["wear.csv", *COSTS], "--limit"),
        (["wear.csv", "--interval", 3], "needs costs"),
        (["wear.csv", "--value-column", "depth"], "depth"),
        (["wear.csv", "--direction", "falling"], "direction is 'falling', but the readings go the other"),
    ],
)
def test_bad_input_gets_one_message(command, table, arguments, message):
    status, _, errors = command("assess", *arguments, "--out", "out")
    assert (status, errors.count("\n")) == (2, 1)
    assert message in errors
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("limit = 3", "Move it under [assessment]"),
        ("[assessment]\nlimt = 3", "[assessment] limt is not a setting. Did you mean limit?"),
        ("[assessment]\nlimit = '3'", "[assessment] limit should be a valid number"),
        ("[assessment]\nlimit = 3,5", "line 2"),
        ("[model]\nmean_rate = {q05 = 9, q95 = 2}", "[model]: mean_rate: q05 must be below q95"),
        ("[model]\nmean_rate = {family = 'beta'}", "'inverse_gamma'"),
        ("costs = 4", "must be a section"),
        ("format_version = 2", "Upgrade"),
    ],
)
def test_a_bad_study_gets_one_message(command, text, message):
    Path("study.toml").write_text(text)
    status, _, errors = command("assess", "study.toml", "--out", "out")
    assert status == 2
    assert errors.startswith("Error: study.toml")
    assert message in errors


def test_results_overwrite_neither_the_input_nor_a_file(command, fleet):
    fleet.to_csv("units.csv", index=False)
    assert "would overwrite" in command("assess", "units.csv", "--out", ".")[2]
    assert "is a file" in command("assess", "units.csv", "--out", "units.csv/out")[2]


def test_a_full_disk_spoils_no_earlier_result(command, table, monkeypatch):
    Path("out").mkdir()
    earlier = dict.fromkeys(["report.html", "units.csv", "results.json", "fit.nc"], "earlier")
    for name, text in earlier.items():
        Path("out", name).write_text(text)
    room = iter(range(3))

    def fill_up(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill_up)
    status, _, errors = command("assess", table, "--out", "out")
    assert status == 2
    assert "No space left" in errors
    assert {path.name: path.read_text() for path in Path("out").iterdir()} == earlier


def test_unit_names_stay_text(command, fleet):
    names = {"U0": "=HYPERLINK(1)", "U1": "007", "U2": "[/bold]\x1b[2J", "U3": "Één, twee"}
    fleet.replace(names).to_csv("wear.csv", index=False)
    _, shown, _ = command("assess", "wear.csv", "--limit", 40, "--out", "out")
    with Path("out/units.csv").open(encoding="utf-8-sig", newline="") as file:
        assert {"'=HYPERLINK(1)", "'007", "Één, twee"} < {row["unit"] for row in csv.DictReader(file)}
    assert {"=HYPERLINK(1)", "007"} < set(chances("out"))
    assert "[/bold]" in shown
    assert "\x1b" not in shown


@pytest.mark.parametrize(
    "name", ["+1", "-A", "@x", "1.10", "1/2", "01-1001", "MAR1", "3 mei", "1E5", "TRUE", "1" * 17]
)
def test_what_a_spreadsheet_would_change_is_guarded(name):
    assert as_spreadsheet_text(name) == "'" + name


def test_every_flag_has_its_setting():
    for flag in FLAGS:
        settings = Study()
        for part in flag.setting.split("."):
            assert part in type(settings).model_fields
            settings = getattr(settings, part)


def test_help_imports_nothing_heavy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "bayesrel", "assess", "--help"],
        capture_output=True,
        text=True,
    )
    assert "--limit" in run.stdout
    assert not {"numpy", "pymc"} & set(run.stderr.split())
