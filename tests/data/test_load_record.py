import numpy as np
import pandas as pd
import pytest

import bayesrel as br
from bayesrel.data.loads import coverage

DAYS = pd.date_range("2000-01-01", periods=400)


def record(values, times=DAYS, **options):
    return br.LoadRecord.from_frame(pd.DataFrame({"time": times[: len(values)], "value": values}), **options)


def read(folder, text, **options):
    (folder / "loads.csv").write_text(text)
    return br.read_loads(folder / "loads.csv", **options)


def test_exceedances_within_the_separation_are_one_storm():
    values = [3, 0, 0, 0, 5, 0, 0, 0, 0, 4, 4, 2]
    for separation in ("4D", "96 hours", pd.Timedelta(days=4)):
        peaks = record(values).peaks(2, separation)
        assert list(zip(peaks["time"].dt.day, peaks["value"], strict=True)) == [(5, 5), (10, 4)]
    assert len(record(values).peaks(2)) == 4
    assert len(record(values, np.arange(12) / 10).peaks(2, 0.4)) == 2
    assert len(record(values, np.arange(12), time_unit="days").peaks(2, "4D")) == 2


def test_gaps_are_not_observed_unless_calm():
    values = np.ones(400)
    values[[50, 100, 101]] = np.nan
    kept = np.r_[0:200, 230:300, 301:400]
    for options, days in ({}, 366), ({"calm": True}, 400), ({"longest_step": "3D"}, 370):
        assert record(values[kept], DAYS[kept], **options).length * 365.25 == pytest.approx(days)
    assert "does not count as observed" in record(values).notes[0]


def test_uneven_steps_are_no_gaps():
    rng = np.random.default_rng(1)
    changing = np.r_[np.full(500, 3.0), np.full(3000, 1 / 6)]
    for steps in changing, rng.exponential(1, 3500), rng.uniform(0.5, 1.5, 3500), rng.normal(1, 0.03, 3500):
        times = steps.cumsum()
        assert record(np.ones(3500), times).length == pytest.approx(steps.sum(), rel=0.005)
        times[2000:] += 300
        assert record(np.ones(3500), times).length == pytest.approx(steps.sum(), rel=0.005)


def test_nodes_integrate_over_the_observed_time():
    spans = np.sort(np.random.default_rng(1).uniform(0, 50, 60)).reshape(-1, 2)
    times, weights = coverage.nodes(spans)
    assert weights @ np.exp(times / 5) == pytest.approx(5 * np.diff(np.exp(spans / 5)).sum(), rel=1e-5)


def test_annual_maxima_say_how_much_of_each_year_was_seen():
    rising = record(np.arange(400.0))
    np.testing.assert_allclose(rising.annual_maxima()[["value", "observed"]], [[365, 1], [399, 34 / 365]])
    assert rising.annual_maxima(first_month=7)["value"].tolist() == [181, 399]


def test_peaks_alone(tmp_path):
    assert read(tmp_path, "level\n2.5\n3.1\n", length=40).length == 40
    assert br.LoadRecord.from_peaks([2, 4, 3], length=3).to_frame()["value"].tolist() == [2, 4, 3]
    dated = "date,level\n1990-02-01,2.5\n1999-12-03,3.1\n"
    assert read(tmp_path, dated, length=40).length == pytest.approx(40)
    assert read(tmp_path, dated, start=1980, end="2020-01-01").length == pytest.approx(40)
    assert read(tmp_path, dated, length=20, end="2020-01-01").length == pytest.approx(20)
    with pytest.raises(br.InputError, match="must fit between"):
        read(tmp_path, dated, start=1995, length=20)


def test_parts_combine_to_the_whole():
    values = np.arange(400.0)
    joined = record(values[150:], DAYS[150:]).combine(record(values[:200]))
    assert joined.to_frame().equals(record(values).to_frame())
    assert joined.length == pytest.approx(400 / 365.25)
    assert (
        br.LoadRecord.from_peaks([3], length=2).combine(br.LoadRecord.from_peaks([4], length=3)).length == 5
    )
    with pytest.raises(br.InputError, match="another value for 2000-01-01"):
        joined.combine(record(values + 1))


def test_a_limit_is_observed_and_bounds_the_threshold(tmp_path):
    gusts = read(tmp_path, "date,gust\n2020-01-01,<31\n2020-01-02,50\n2020-01-03,<31\n")
    assert gusts.length * 365.25 == pytest.approx(3)
    assert gusts.peaks(31)["value"].tolist() == [50]
    with pytest.raises(br.InputError, match="threshold of 31 or more"):
        gusts.peaks(30)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("level\n1\n2\n", {}, "no time column"),
        ("time,level\n1,>5\n2,3\n", {}, "only a lower bound"),
        ("time,level\n1,5\n1,3\n2,3\n", {}, "several values"),
        ("station,time,level\nA,1,5\nB,2,3\n", {}, "one site"),
        ("time,level,wind\n1,5,2\n2,3,2\n", {}, "cannot tell which"),
        ("time,level\n1,5\n2,\n", {"length": 3}, "is no peak"),
        ("time,level\n1,5\n2,3\n", {"length": 3, "calm": True}, "Give one"),
        ("time,level\n1,5\n2,3\n", {"longest_step": "2D"}, "plain numbers"),
        ("date,level\n2020-01-01,5\n2020-01-02,3\n", {"longest_step": 2}, "needs a unit"),
        ("date,level\n01-01-2020,5\n02-01-2020,3\n", {}, "date_order"),
    ],
)
def test_bad_records(tmp_path, text, options, message):
    with pytest.raises(br.InputError, match=message):
        read(tmp_path, text, **options)


def test_raw_exports_are_read_as_they_are(reference_data):
    folder = reference_data / "toronto_gust"
    raw = br.read_loads(folder / "raw.csv", time="Date/Time", value="Spd of Max Gust (km/h)")
    tidy = br.read_loads(folder / "data.csv").peaks(31)
    assert raw.peaks(31).equals(tidy[tidy["time"].dt.year == 2018].reset_index(drop=True))
    assert raw.length * 365.25 == pytest.approx(350)

    folder, names = (
        reference_data / "waterinfo_export",
        {"time": "WAARNEMINGDATUM", "value": "NUMERIEKEWAARDE"},
    )
    assert (
        br.read_loads(folder / "raw.csv", **names)
        .to_frame()
        .equals(br.read_loads(folder / "data.csv").to_frame())
    )
    older = br.read_loads(folder / "raw.2020.csv", **names).to_frame()
    assert older["value"].tolist() == [628, 602, 572, 550]
    assert older["time"].iloc[-1] == pd.Timestamp("1990-01-04 08:00")
