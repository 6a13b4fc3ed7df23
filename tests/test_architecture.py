import ast
import subprocess
import sys
from pathlib import Path

import pytest

import bayesrel as br

PACKAGE = Path(br.__file__).parent
BELOW = {
    "numerics": set(),
    "data": set(),
    "deterioration": {"numerics"},
    "loads": {"numerics"},
    "reliability": {"numerics", "deterioration", "loads"},
    "maintenance": {"numerics", "deterioration", "loads", "reliability"},
    "inference": {"numerics", "data", "deterioration", "loads", "reliability"},
    "report": {"numerics", "data", "deterioration", "loads", "reliability", "maintenance", "inference"},
}


def imports(nodes):
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("layer", BELOW)
def test_imports_point_one_way(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        used = {
            name.split(".")[1]
            for name in imports(ast.parse(path.read_text()).body)
            if name.startswith("bayesrel.")
        }
        assert used <= BELOW[layer] | {layer, "errors", "files", "time_units", "_version"}, path


def test_only_inference_knows_pymc():
    for path in set(PACKAGE.rglob("*.py")) - set((PACKAGE / "inference").rglob("*.py")):
        used = {name.split(".")[0] for name in imports(ast.walk(ast.parse(path.read_text())))}
        assert not used & {"pymc", "arviz", "pytensor", "nutpie"}, path


def test_a_direct_fit_imports_neither_pymc_nor_matplotlib():
    script = (
        "import sys, bayesrel as br; br.GammaProcessModel().fit(br.examples.cracks()); print(*sys.modules)"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"pymc", "matplotlib"} & set(loaded)
