"""A cut file, Ctrl-C and a second writer leave what was there."""

import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import bayesrel as br
from bayesrel.files import write_atomically

BAYESREL = [sys.executable, "-m", "bayesrel"]


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.suffix != ".lock"}


@pytest.fixture
def results(command, fleet):
    """An assessment of all but two units, whose readings are in U0.csv and U1.csv."""
    for name in ("U0", "U1"):
        fleet[fleet["unit"] == name].to_csv(f"{name}.csv", index=False)
    fleet[fleet["unit"] > "U1"].to_csv("first.csv", index=False)
    fit = br.GammaProcessModel().fit(br.read_inspections("first.csv"), seed=1, draws=250)
    fit.save("results/fit.nc")
    Path("results/report.html").write_text("The earlier report")
    return contents("results")


def test_two_updates_at_once_both_count(results, fleet):
    update = [*BAYESREL, "update", "results/fit.nc", "--out", "results"]
    running = [subprocess.Popen([*update, name], stdout=subprocess.DEVNULL) for name in ("U0.csv", "U1.csv")]
    assert [one.wait() for one in running] == [0, 0]
    assert len(br.load("results/fit.nc").data) == len(fleet)
    assert len(Path("results/units.csv").read_text().splitlines()) == 1 + fleet["unit"].nunique()


def test_in_python_the_later_of_two_updates_is_told_to_start_again(results, fleet):
    new = [br.read_inspections(name) for name in ("U0.csv", "U1.csv")]
    fits = [br.load("results/fit.nc").update(one) for one in new]
    with ThreadPoolExecutor(2) as pool:
        errors = [one.exception() for one in [pool.submit(fit.save, "results/fit.nc") for fit in fits]]
    (late,) = [place for place, error in enumerate(errors) if error]
    assert "has changed since this fit was loaded" in str(errors[late])
    with pytest.raises(br.InputError, match="has changed"):
        br.assess(fits[late]).write("results")

    fits[1 - late].update(new[late]).save("results/fit.nc")
    assert len(br.load("results/fit.nc").data) == len(fleet)


def test_a_cut_fit_is_refused_wherever_it_is_cut(results, command):
    whole = results["fit.nc"]
    for length in [*range(0, len(whole), len(whole) // 25), len(whole) - 1]:
        Path("results/fit.nc").write_bytes(whole[:length])
        status, _, errors = command("update", "results/fit.nc", "U0.csv", "--out", "results")
        assert (status, "cut short" in errors) == (2, True)
        assert contents("results") == results | {"fit.nc": whole[:length]}


def test_ctrl_c_during_sampling(results):
    announcing = (
        "from bayesrel import cli; from bayesrel.inference import direct; run = direct._run\n"
        "direct._run = lambda *given: print(flush=True) or run(*given); cli.main()"
    )
    arguments = ["update", "results/fit.nc", "U0.csv", "--out", "results", "--draws", "250000"]
    with subprocess.Popen(
        [sys.executable, "-c", announcing, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        process.stdout.readline()
        time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert contents("results") == results


def test_ctrl_c_between_two_files_leaves_no_mixture(tmp_path, monkeypatch):
    paths, replace = [tmp_path / name for name in "abc"], Path.replace
    write_atomically(dict.fromkeys(paths, b"old"))

    def interrupted(draft, path):
        replace(draft, path)
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_atomically(dict.fromkeys(paths, b"new"))
    assert contents(tmp_path) == dict.fromkeys("abc", b"new")
