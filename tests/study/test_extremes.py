import html
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesrel as br


@pytest.fixture
def levels(command):
    """Simulated daily levels, as two files."""
    days = pd.date_range("1990-01-01", "2014-12-31")
    table = pd.DataFrame(
        {"date": days, "<b>level (cm)": np.random.default_rng(1).gumbel(100, 20, len(days)).round()}
    )
    table[days.year < 2010].to_csv("levels.csv", index=False)
    table[days.year >= 2010].to_csv("new.csv", index=False)


def results(folder="out"):
    return json.loads(Path(folder, "results.json").read_text())


def test_a_record_gives_a_report_that_repeats_and_updates(command, levels):
    flags = ("--threshold", 195, "--separation", "4D", "--level", 280, "--return-period", 100)
    status, shown, _ = command("extremes", "levels.csv", "--out", "out", *flags)
    assert status == 0
    assert sorted(path.name for path in Path("out").iterdir()) == ["fit.nc", "report.html", "results.json"]
    found, fit, page = results(), br.load("out/fit.nc"), Path("out/report.html").read_text()
    (row,) = found["return_levels"]
    assert row["q05"] < 100 + 20 * np.log(36525) < row["q95"]
    assert row["predictive"] == pytest.approx(float(fit.loads.return_level(100, predictive=True)))
    assert found["exceedance_probability"][0]["mean"] == pytest.approx(
        float(fit.loads.exceedance_probability(280))
    )
    assert found["poisson"]["passed"]
    assert f"Reckon with {row['predictive']:.0f} cm once in 100 years" in shown
    assert page.count("<img") == 5
    assert "<b>level" not in page

    Path("study.toml").write_text(html.unescape(re.search(r"<pre>(.*?)</pre>", page, re.S)[1]))
    assert br.run_study("study.toml").fit.summary().equals(fit.summary())
    assert command("update", "out/fit.nc", "new.csv", "--out", "later")[0] == 0
    assert results("later")["record"]["length"] == pytest.approx(25, rel=1e-3)


def test_the_model_and_threshold_are_chosen_if_not_given(command, levels):
    record = br.read_loads("levels.csv")
    maxima = record.annual_maxima()
    maxima[["time", "value"]].to_csv("maxima.csv", index=False)
    assert command("extremes", "maxima.csv", "--out", "out")[0] == 0
    assert (results()["family"], results()["record"]["fitted"]) == ("gev", 20)
    Path("study.toml").write_text('kind = "loads"\n[data]\nfile = "levels.csv"\n[model]\nseparation = "4D"\n')
    fit = br.run_study("study.toml").fit
    assert 60 <= len(fit.peaks) <= 66
    assert "No threshold was given" in fit.notes[-1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--threshold", 999), "above all the data"),
        (("--threshold", 270), "too few"),
        (("--separation", 4), "--separation 4D"),
        (("--family", "gev", "--threshold", 200), "does not apply"),
        (("--return-period", 0.01), "lies under it"),
    ],
)
def test_bad_flags_end_with_one_message(command, levels, flags, message):
    status, _, errors = command("extremes", "levels.csv", "--out", "out", *flags)
    assert status == 2
    assert message in errors
    assert not Path("out/report.html").exists()
