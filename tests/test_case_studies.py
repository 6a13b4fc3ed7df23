import json
import runpy
from pathlib import Path

import pytest

CASES = sorted((Path(__file__).parents[1] / "case_studies").glob("*/run.py"))


@pytest.mark.parametrize("script", CASES, ids=lambda script: script.parent.name)
def test_a_case_reproduces_its_reference_figures(script, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", [str(script), "--json"])
    monkeypatch.syspath_prepend(script.parent)
    published = runpy.run_path(str(script), run_name="__main__")["PUBLISHED"]
    computed = json.loads(capsys.readouterr().out)
    for name, (_, reference, tolerance) in published.items():
        assert computed[name] == pytest.approx(reference, rel=tolerance, abs=0), name
