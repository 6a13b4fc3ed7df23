import json
from pathlib import Path

import pandas as pd
import pytest

import bayesrel as br
from bayesrel.study.settings import Study
from bayesrel.study.study_file import read_toml

QUICK = ["--draws", 150]


def test_the_cracks_study_passes_its_checks(command):
    study = br.examples.copy("cracks", "demo")
    status, shown, _ = command("backtest", study, *QUICK)
    assert status == 0
    assert "passes its backtest" in shown
    assert "Keep the gamma process" in shown
    assert sorted(path.name for path in Path().rglob("*")) == ["cracks.csv", "demo", "study.toml"]
    fit = Study.model_validate(read_toml(study)).model.build().fit(br.examples.cracks(), seed=1)
    assert not fit.check().problems


def test_a_poor_result_is_a_warning_at_the_top(command):
    br.examples.copy("cracks", "demo")
    assert (
        command("backtest", "demo/cracks.csv", "--limit", 1.6, "--hide", 0.25, *QUICK, "--out", "out")[0] == 0
    )
    found, table = json.loads(Path("out/results.json").read_text()), pd.read_csv("out/forecasts.csv")
    assert not found["passed"]
    assert found["readings"] == len(table) == (br.examples.cracks()._counts // 4).sum()
    assert found["coverage"] == table["value"].between(table["q05"], table["q95"]).mean() < 0.6
    assert found["loss"] == pytest.approx(table["loss"].mean())
    assert len(found["comparison"]["models"]) == 4
    assert "faster than forecast" in found["warnings"][0]
    page = Path("out/report.html").read_text()
    assert page.index('id="warnings"') < page.index("Forecasts of the hidden readings")
    assert "--hide 0.25" in page


def test_it_replaces_only_its_own_files(command, simulate):
    simulate(units=2).replace({"unit": {"U0": "=1+1"}}).to_csv("wear.csv", index=False)
    for _ in range(2):
        status, shown, _ = command("backtest", "wear.csv", *QUICK, "--out", "out")
        assert status == 0
    assert "were not compared" in shown
    assert "'=1+1" in Path("out/forecasts.csv").read_text()
    assert "would overwrite" in command("backtest", "out/forecasts.csv", "--out", "out")[2]

    assert command("assess", "wear.csv", *QUICK, "--out", "assessed")[0] == 0
    before = {path: path.read_bytes() for path in Path("assessed").iterdir()}
    status, _, errors = command("backtest", "wear.csv", *QUICK, "--out", "assessed")
    assert status == 2
    assert "would overwrite" in errors
    assert before == {path: path.read_bytes() for path in Path("assessed").iterdir()}


def test_it_needs_readings(command):
    Path("priors.toml").write_text("[model]\nmean_rate = 1\nshape_rate = 1")
    assert "needs readings" in command("backtest", "priors.toml")[2]
    assert "study of defects" in command("backtest", br.examples.copy("eastern-scheldt", "holes"))[2]
