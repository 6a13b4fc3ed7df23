import json
from pathlib import Path

import pandas as pd
import pytest

import bayesrel as br
from bayesrel.study.flags import DEFECT_FLAGS
from bayesrel.study.kinds import KINDS

STUDY = """kind = "defects"
[model]
mean_gap = { q05 = 1, q95 = 10 }
detection_level = 2
mean_rate = 10
shape_rate = 20
[assessment]
limit = 15
[sampling]
draws = 100
"""
COSTS = br.Costs(inspection=125, preventive=100, failure=0)
MODEL = br.DefectModel(mean_gap=4, detection_level=2, mean_rate=10, shape_rate=20)


def results(folder):
    return json.loads(Path(folder, "results.json").read_text())


def test_the_demo_gives_the_chapters_answer_and_quiet_years_lengthen_it(command):
    status, shown, _ = command("demo", "eastern-scheldt", "--out", "demo")
    assert status == 0
    assert "Inspect every year" in shown
    found = results("demo")
    assert (found["policy"]["interval"], found["policy"]["cheapest_interval"]) == (1, 1.5)
    assert found["policy"]["cost_rate"] == pytest.approx(197_511, rel=1e-3)
    assert found["units"][0]["failure_probability"][1]["value"] == pytest.approx(0.00885, rel=2e-3)
    assert {"limit", "prior of mean_gap", "repair cost"} < {row["input"] for row in found["sensitivity"]}
    assert "What if the inputs are wrong?" in Path("demo/report.html").read_text()

    assert command("update", "demo/fit.nc", "demo/quiet_years.csv", "--out", "later")[0] == 0
    assert results("later")["policy"]["interval"] == 1.2
    assert pd.read_csv("later/units.csv")["last_time"].item() == 10


def test_dated_findings_and_an_update_equal_one_run(command):
    Path("a.csv").write_text("date,depth (m)\n2020-06-15,\n2021-06-15,4.5\n")
    Path("b.csv").write_text("date,depth (m)\n2022-06-15,15.5\n2022-06-15,3\n")
    for name, files in (("once", '["a.csv", "b.csv"]'), ("twice", '"a.csv"')):
        Path("study.toml").write_text(f"{STUDY}[data]\nfile = {files}\nstart = 2019-06-15")
        assert command("assess", "study.toml", "--out", name)[0] == 0
    status, shown, _ = command("update", "twice/fit.nc", "b.csv", "--out", "twice")
    assert status == 0
    assert results("twice") == results("once")
    structure = results("once")["units"][0]
    assert (structure["status"], structure["last_value"], structure["last_count"]) == ("at limit", 15.5, 2)
    due = pd.Timestamp("2022-06-15") + pd.Timedelta(days=int(365.25 * structure["next_inspection_in"]))
    assert f"Inspect by {due.date()}" in shown
    assert "Repair the 2 defects found at the last inspection now" in shown


def test_a_table_of_repair_costs_goes_on_rising():
    fit = MODEL.fit(seed=1)
    with pytest.warns(br.BayesrelWarning, match="Safety played no part"):
        found = br.assess(fit, 15, costs=COSTS, repair_table=[[2, 20], [3, 30]])
    exact = br.optimize_defect_inspection(fit.process, 15, COSTS, repair_cost=lambda depth: 10 * depth)
    assert found.plan.cost_rate == pytest.approx(exact.cost_rate)


@pytest.mark.parametrize("policy", [{"failure_norm": 0.01}, {"failure_norm": 0.2, "time_step": 0.25}])
def test_the_reports_quick_sensitivity_is_the_full_one(policy):
    fit = MODEL.fit(seed=1, draws=100)
    quick = br.assess(fit, 15, costs=COSTS, repair_polynomial=[0, 0, 1], **policy).sensitivity
    full = br.sensitivity(br.optimize_defect_inspection, fit, 15, COSTS, repair_cost=lambda h: h**2, **policy)
    columns = ["interval", "cost_rate"]
    tables = (one.table.set_index(["input", "change"]).sort_index()[columns] for one in (quick, full))
    pd.testing.assert_frame_equal(*tables, rtol=1e-3)


def test_a_fixed_interval_that_misses_the_norm_is_an_alarm():
    with pytest.warns(br.BayesrelWarning, match="misses failure_norm"):
        found = br.assess(MODEL.fit(seed=1), 15, costs=COSTS, interval=2, failure_norm=0.01)
    assert len(found.warnings) == 1
    assert 'class="alarm"' in found.to_html()
    assert "Do not wait longer than 1.19 time units" in repr(found)


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (STUDY.replace('kind = "defects"', ""), [], 'Put kind = "defects"'),
        (STUDY.replace("defects", "holes"), [], 'kind must be "readings", "defects" or "loads"'),
        (STUDY.replace("limit = 15", ""), [], "--limit"),
        (STUDY.replace("shape_rate = 20", ""), [], "Give shape_rate"),
        (STUDY + "[costs]\ninspection = 1", [], "cost of a repair"),
        (STUDY + "[costs]\ninspection = 1\nrepair_table = [[3, 1], [2, 5]]", [], "rising depth"),
        (STUDY, ["--failure-norm", 0.01], "needs costs"),
        (STUDY, ["--units", "pooled"], "--units does not apply to a study of defects"),
        ("", ["--arrivals", "power_law"], "--arrivals does not apply to a study of readings"),
    ],
)
def test_a_bad_study_gets_one_message(command, text, flags, message):
    Path("study.toml").write_text(text)
    status, _, errors = command("assess", "study.toml", *flags, "--out", "out")
    assert (status, errors.count("\n")) == (2, 1)
    assert message in errors


def test_every_flag_has_its_setting():
    for flag in DEFECT_FLAGS:
        section, key = flag.setting.split(".")
        assert any(key in kind.keys(section) for kind in KINDS)
