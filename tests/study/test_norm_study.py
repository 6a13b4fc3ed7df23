import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrel as br

STUDY = """[data]
file = "crests.csv"
[model]
mean_rate = 2
shape_rate = 0.3
exponent = 1
units = "pooled"
initial_level = 420
[assessment]
horizons = [20]
[sampling]
draws = 10
[loads]
annual_norm = "1/50"
value_unit = "m MSL"
datum_shift = 0.1
freeboard = 0.3
threshold = 2.2
frequency = 2
scale = 0.3
tail = -0.1
level_trend = 0.005
now = 2010-01-01
"""
CRESTS = """section,date,crest (cm NAP)
A,2000-01-01,420
A,2026-01-01,385
B,2000-01-01,420
B,2016-01-01,400.5
C,2000-01-01,420
C,2026-01-01,351
"""


@pytest.fixture
def study(command):
    def study(text=STUDY, crests=CRESTS):
        Path("study.toml").write_text(text)
        Path("crests.csv").write_text(crests)
        return "study.toml"

    return study


def failure_years(crest, read, rng, paths=200_000):
    """Storm after storm on a sinking crest, for STUDY."""
    year, crest, failed = np.full(paths, read), np.full(paths, crest), []
    while year.size:
        wait = rng.exponential(1 / 2, year.size)
        year, crest = year + wait, crest - rng.gamma(0.3 * wait, 0.02 / 0.3)
        storm = 2.2 + 0.005 * (year - 2010) + 3 * (1 - rng.random(year.size) ** 0.1)
        ends = (storm > crest + 0.1 - 0.3) | (year > 2060)
        failed.append(year[ends])
        year, crest = year[~ends], crest[~ends]
    return np.concatenate(failed)


def test_the_figures_are_those_of_simulated_storms_and_settlement(command, study):
    status, shown, errors = command("assess", study(), "--out", "out")
    assert status == 0, errors
    results, table = json.loads(Path("out/results.json").read_text()), pd.read_csv("out/units.csv")
    assert (results["as_of"], results["annual_norm"]) == ("2026-01-01", 0.02)
    assert table["unit"][0] == "C" and table["norm_year"].is_monotonic_increasing
    assert "Strengthen unit C now." in shown
    rng = np.random.default_rng(1)
    for unit, read in zip(results["units"][:2], (2026.0, 2016.0), strict=True):
        years = failure_years(unit["last_value"] / 100, read, rng)
        crossing = read + unit["time_to_norm"]
        wanted = {2026 + one["horizon"]: one["value"] for one in unit["annual_failure_probability"]}
        for start, chance in (wanted | {crossing: 0.02}).items():
            standing = years[years > start]
            assert np.mean(standing <= start + 1) == pytest.approx(
                chance, abs=4 * np.sqrt(chance / standing.size)
            )
        assert unit["failure_probability"][0]["value"] == pytest.approx(np.mean(years < read + 20), abs=0.004)
        assert unit["resistance"] == pytest.approx(unit["last_value"] / 100 - 0.2)
        assert unit["norm_year"] == int(crossing) == table.set_index("unit")["norm_year"][unit["unit"]]
        assert unit["uncertainty"]["share_deterioration"] == pytest.approx(1)


def test_the_demo_carries_both_posteriors_and_updates_without_its_record(command):
    found = br.run_study(br.examples.copy("dike", "dike"))
    units, fit, sea = found.units, found.fit, found.loads.fit.loads
    assert units["norm_year"].is_unique and units["status"].tolist().count("over the norm") == 1

    rng, paths, norm = np.random.default_rng(1), 40_000, 1e-3
    own, other = rng.permuted(np.arange(paths)[None].repeat(2, 0) % 2000, axis=1)
    frequency, scale, tail, threshold, trend = (
        getattr(sea, name).values[other]
        for name in ("frequency", "scale", "tail", "threshold", "level_trend")
    )
    name, shape = units.index[3], fit.process.shape_rate.values[own]
    unit, step = units.loc[name], fit.unit_rates([name]).values[own, 0] / shape
    wait, lead = unit["time_to_norm"], 134 / 365.25

    def rate(crest, time):
        return frequency * stats.genpareto.sf(crest, tail, threshold + trend * (lead + time), scale)

    crest, hazard = np.full(paths, unit["last_value"]), 0.0
    for middle in wait * (np.arange(20) + 0.5) / 20:
        fall = rng.gamma(shape * wait / 20, step)
        crest, hazard = crest - fall, hazard + rate(crest - fall / 2, middle) * wait / 20
    last = -np.expm1(-rate(crest - rng.gamma(shape / 2, step), wait + 0.5))
    assert np.average(last, weights=np.exp(-hazard)) == pytest.approx(norm, rel=0.04)
    load = stats.genpareto.isf(norm / frequency, tail, threshold + trend * 50, scale).var()
    assert unit["share_loads"] == pytest.approx(load / (load + rng.gamma(shape * 50, step).var()), abs=0.02)

    found.write("out")
    assert Path("out/report.html").read_text().count("<img") == 10
    assert br.load("out/fit.nc", loads=True).summary().equals(found.loads.fit.summary())
    for file in Path("dike").iterdir():
        file.unlink()
    Path("new.csv").write_text(f"section,date,crest above MSL (m)\n{name},2029-05-15,3.7\n")
    status, _, errors = command("update", "out/fit.nc", "new.csv", "--out", "out", "--draws", 25)
    assert status == 0, errors
    results = json.loads(Path("out/results.json").read_text())
    assert (results["as_of"], results["loads"]["record"]["length"]) == ("2029-05-15", pytest.approx(100))
    assert {one["unit"]: one["status"] for one in results["units"]}[name] == "over the norm"


def test_python_gives_the_same_and_so_do_rising_readings_by_age(study):
    from_file = br.run_study(study())
    sea = br.PeaksOverThreshold(
        threshold=2.2, frequency=2, scale=0.3, tail=-0.1, level_trend=0.005, now="2010-01-01"
    )
    options = {"loads": sea, "load_unit": "m", "annual_norm": 0.02, "horizons": [20]}
    same = br.assess(from_file.fit, datum_shift=0.1, freeboard=0.3, **options)
    pd.testing.assert_frame_equal(same.units, from_file.units)

    sunk = pd.DataFrame({"unit": "A", "age (years)": [13, 26], "settlement (mm)": [171, 350]})
    model = br.GammaProcessModel(mean_rate=20, shape_rate=0.3, exponent=1, units="pooled", initial_level=0)
    fit = model.fit(br.Inspections.from_frame(sunk), draws=10)
    by_age = br.assess(fit, resistance=4.0, read_on="2026-01-01", **options)
    figures = ["resistance", "time_to_norm", "norm_year", "annual_failure_probability"]
    assert by_age.units.loc["A", figures].tolist() == pytest.approx(
        same.units.loc["A", figures].tolist(), rel=1e-3
    )
    with pytest.raises(br.InputError, match="These readings rise"):
        br.assess(fit, **options)
    with pytest.warns(br.BayesrelWarning, match="read_on"):
        assert "within" in repr(br.assess(fit, resistance=4.0, **options))


def test_the_policy_meets_the_norm_under_the_loads_of_the_last_horizon(study):
    costs = "[costs]\ninspection = 1\npreventive = 50\nfailure = 200\n"
    found = br.run_study(study(STUDY + costs))
    later = br.PeaksOverThreshold(threshold=2.2 + 36 * 0.005, frequency=2, scale=0.3, tail=-0.1)
    alone = br.optimize_inspection(
        br.GammaProcess(mean_rate=0.02, shape_rate=0.3),
        costs=br.Costs(inspection=1, preventive=50, failure=200),
        resistance=4.0,
        loads=later,
        annual_norm=0.02,
    )
    assert found.plan.cost_rate == pytest.approx(alone.cost_rate, rel=3e-3)
    assert found._results()["policy"]["peak_failure_probability"] <= 0.02
    assert "as they will be in 2046" in found.to_html()
    hopeless = br.run_study(study(STUDY.replace("1/50", "1/10000") + costs))
    assert hopeless.plan is None and "No routine" in repr(hopeless)


@pytest.mark.parametrize(
    ("old", "new", "flags", "message"),
    [
        ("", "", ["--limit", 300], "does not apply under loads"),
        ("", "", ["--arrivals", "constant"], "does not apply"),
        ("", "", ["--interval", 5], "needs costs"),
        ("", "", ["--value-unit", "m"], "is in cm"),
        ('annual_norm = "1/50"', "", [], "needs annual_norm"),
        ("datum_shift = 0.1", "", [], "height of NAP above MSL"),
        ("m MSL", "kN", [], "Give conversion"),
        ("threshold = 2.2", "threshold = 220", [], "same units of measure"),
        ("now = 2010-01-01", "", [], "Give now"),
        ("level_trend = 0.005", "", [], "no effect"),
        ("now =", "read_on =", [], "these have dates"),
        ("tail", "calm = true\ntail", [], "describes a record"),
        ("tail", "resistance = 4\ntail", [], "freeboard and datum_shift do not apply"),
        ("scale = 0.3", "", [], "[loads]: With no record"),
        (STUDY[STUDY.index("[loads]") :], "", ["--annual-norm", 0.01], "needs loads"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_does_not_agree_is_refused(command, study, old, new, flags, message):
    status, _, errors = command("assess", study(STUDY.replace(old, new)), *flags, "--out", "out")
    assert status == 2
    assert message in errors


def test_times_must_be_years_and_unstated_measures_are_warned_of(study):
    with pytest.raises(br.InputError, match="times are in months"):
        br.run_study(study(crests="unit,age (months),crest (cm NAP)\nA,10,411\nA,30,403\n"))
    with pytest.warns(br.BayesrelWarning) as caught:
        br.run_study(study(STUDY.replace("datum_shift = 0.1", ""), CRESTS.replace(" (cm NAP)", "")))
    said = " ".join(str(one.message) for one in caught)
    assert all(words in said for words in ("no unit of measure", "above MSL", "out of all proportion"))
