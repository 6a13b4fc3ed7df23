"""What was stored in format 1, under either PyMC, opens whole."""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import bayesrel as br
from bayesrel.study import extremes, kinds

FOLDER = Path(__file__).parent / "format_1"
STACKS = ["pymc5", "pymc6"]
# The stored fits of the other kinds have few draws, to keep them small.
few_draws = pytest.mark.filterwarnings("ignore::bayesrel.BayesrelWarning")


def stored_results(stack):
    return json.loads((FOLDER / stack / "results.json").read_text())


def assert_has_all_of(new, old, place="results"):
    """Every key is still there, with a value of its kind."""
    if isinstance(old, dict):
        for key in old:
            assert_has_all_of(new[key], old[key], f"{place}.{key}")
    elif isinstance(old, list) and old:
        assert_has_all_of(new[0], old[0], place)
    else:
        assert type(new) is type(old), place


def figures(path):
    fit = br.load(path)
    table = fit.data.to_frame()
    found = {"model": type(fit.model).__name__, "columns": ", ".join(table), "rows": len(table)}
    found |= {"sum": float(table.select_dtypes("number").sum(axis=None)), **fit.summary()["q50"]}
    if path.stem == "under_loads":
        found |= dict(br.load(path, loads=True).summary()["q50"])
    return found


@pytest.mark.parametrize("stack", STACKS)
def test_a_fit_gives_the_results_that_were_stored_with_it(stack):
    fit, results = br.load(FOLDER / stack / "fit.nc"), stored_results(stack)
    assert fit.method == "nuts"
    assert fit.data.to_frame().equals(
        br.read_inspections(FOLDER / "walls.csv", unit="pump", value="wall").to_frame()
    )
    for name, row in fit.summary().iterrows():
        assert results["parameters"][name] == pytest.approx(dict(row.drop(["r_hat", "ess"])), rel=1e-12)
    chances = [[one["value"] for one in unit["failure_probability"]] for unit in results["units"]]
    np.testing.assert_allclose(fit.lifetime(8).failure_probability([2, 5]), chances, rtol=1e-6)


@pytest.mark.parametrize("stack", STACKS)
def test_arviz_reads_it(stack):
    from bayesrel.inference.backend import az

    path = FOLDER / stack / "fit.nc"
    for idata in az.from_netcdf(path), br.load(path).idata:
        assert idata["posterior"]["unit_rate"].shape == (4, 500, 2)
        assert not idata["sample_stats"]["diverging"].any()


@pytest.mark.parametrize("stack", STACKS)
def test_it_is_updated_with_its_own_settings(stack, command):
    Path("new.csv").write_text("pump,date,wall\nSüd,2025-03-01,9.01\n", encoding="utf-8")
    assert command("update", FOLDER / stack / "fit.nc", "new.csv", "--out", ".", "--method", "auto")[0] == 0
    results = json.loads(Path("results.json").read_text())
    assert_has_all_of(results, stored_results(stack))
    assert [unit["last_value"] for unit in results["units"]] == [9.14, 9.01]


def test_the_study_gives_the_same_answer_again(command):
    assert command("assess", FOLDER / "study.toml", "--out", ".", "--method", "auto")[0] == 0
    results = json.loads(Path("results.json").read_text())
    for old in map(stored_results, STACKS):
        assert results["policy"]["cost_rate"] == pytest.approx(old["policy"]["cost_rate"], rel=0.03)
        assert results["units"][0]["remaining_life"] == pytest.approx(
            old["units"][0]["remaining_life"], rel=0.1
        )


@few_draws
@pytest.mark.parametrize("path", sorted(FOLDER.glob("kinds/*.nc")), ids=lambda path: path.stem)
def test_every_kind_of_fit_opens_and_saves_again(path, tmp_path):
    expected = json.loads((path.parent / "expected.json").read_text())[path.stem]
    copy = Path(shutil.copy(path, tmp_path))
    br.load(copy).save(copy)
    found = figures(path)
    assert figures(copy) == found
    for name, value in expected.items():
        assert found[name] == (value if isinstance(value, str) else pytest.approx(value, rel=1e-12))
    fit = br.load(path)
    again = fit.model.fit(fit.data, seed=1, draws=100).summary()
    assert ((again["q50"] - fit.summary()["q50"]).abs() < 0.5 * again["sd"]).all()


@pytest.mark.parametrize("path", sorted(FOLDER.glob("kinds/*.toml")), ids=lambda path: path.stem)
def test_every_kind_of_study_is_understood(path):
    contents = tomllib.loads(path.read_text())
    read = extremes.load_study if contents.get("kind") == "loads" else kinds.kind_of_file(contents, "").study
    given = read(contents, path.name, {}).given()
    for section, table in contents.items():
        assert not isinstance(table, dict) or table.keys() <= given[section].keys()
