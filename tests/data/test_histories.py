"""Simulated fleets with known spells, written down in each of the ways that people do."""

import numpy as np
import pandas as pd
import pytest

from bayesrel.data.inspections import Inspections
from bayesrel.inference import storage

STYLES = ["own row", "before", "after", "counter", "restarting counter", "restarting events", "installed"]


def simulate(style, seed):
    """A table, with each reading's true spell and age, and the time that has passed for every row."""
    rng, rows = np.random.default_rng(seed), []
    restarts = style.startswith("restarting")
    for unit in range(5):
        clock = origin = 0
        for spell in range(rng.integers(1, 4)):
            event = "" if "counter" in style or not spell else rng.choice(["repair", "replaced"])
            event = "replaced" if spell and (restarts or style == "installed") else event
            clock += style != "before"
            origin = clock if event == "replaced" else origin
            shared = {"unit": f"U{unit}", "soil": "clay" if unit % 2 else "sand"}
            if event and style == "own row":
                rows.append(shared | {"clock": clock, "time": clock, "event": event})
            if event and style == "before":
                rows[-1]["event"] = event
            for visit in range(rng.integers(3, 6)):
                clock += visit > 0 or style != "after"
                row = shared | {"clock": clock, "time": clock - origin * restarts, "age": clock - origin}
                row |= {"value": visit + rng.uniform(0, 0.5), "noise": 0.1, "spell": spell, "origin": origin}
                rows.append(row | {"event": event * (visit == 0 and style in ("after", "restarting events"))})
    truth = pd.DataFrame([*rows, {"unit": "U9", "soil": "peat", "clock": 0, "origin": 0}])
    frame = truth[["unit", "time", "value", "noise", "soil", "spell" if "counter" in style else "event"]]
    if style == "installed":
        dates = {
            name: pd.Timestamp("2000") + truth[name] * pd.Timedelta("8766h") for name in ("time", "origin")
        }
        frame = frame.assign(time=dates["time"], installed=dates["origin"])
    return frame, truth


@pytest.mark.parametrize(("seed", "style"), list(enumerate(STYLES)))
def test_spells_are_found_and_kept(assert_same, style, seed):
    frame, truth = simulate(style, seed)
    data, read = Inspections.from_frame(frame), truth.dropna(subset="value")
    np.testing.assert_array_equal(data.values, read["value"])
    np.testing.assert_array_equal(data._spell_index, read.groupby(["unit", "spell"]).ngroup())
    np.testing.assert_allclose(data.ages, read["age"])
    assert_same(Inspections.from_frame(data.to_frame()), data)
    if style != "restarting events":
        assert_same(Inspections.from_frame(frame.sample(frac=1, random_state=seed)), data)

    early = truth["clock"] <= 4 + seed % 4
    held = Inspections.from_frame(frame[early])
    assert_same(held.combine(Inspections.from_frame(frame[~early])), data)
    assert_same(held.combine(data), data)


@pytest.mark.parametrize("style", ["restarting counter", "installed", "none"])
def test_saved_readings_come_back_and_can_be_added_to(assert_same, tmp_path, style):
    frame = simulate(style, 0)[0] if style != "none" else pd.DataFrame({"age": [1], "wear": "<1", "load": 2})
    data = Inspections.from_frame(frame)
    tables, settings = data._to_parts()
    groups = {name: storage.table_to_dataset(table) for name, table in tables.items()}
    (tmp_path / "fit.nc").write_bytes(storage.encode(groups, settings))
    groups, settings = storage.decode(tmp_path, (tmp_path / "fit.nc").read_bytes())
    loaded = Inspections._from_parts({n: storage.dataset_to_table(g) for n, g in groups.items()}, settings)
    assert_same(loaded, data)
    assert (loaded.notes, loaded._locate(0)) == (data.notes, data._locate(0))
    assert_same(loaded.combine(data), data)


def test_covariates_named_like_other_columns_survive_a_frame(read, assert_same):
    data = read(
        "asset,age,wear,unit,noise,repaired\nA,1,<1,mm,3,yes\nA,2,>2,mm,3,yes\n", noise=False, repairs=False
    )
    assert list(data._record.covariates) == ["unit", "noise", "repaired"]
    assert_same(Inspections.from_frame(data.to_frame()), data)
