"""Whole processes, beside the imports that they might have needed."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.peers.race import Race, timed

COMMAND = Path(sys.executable).with_name("bayesrel")


def races() -> Iterator[Race]:
    with tempfile.TemporaryDirectory() as folder:

        def run(*words):
            return subprocess.run(words, cwd=folder, capture_output=True, check=True)

        def demo():
            run(COMMAND, "demo")
            policies.append(json.loads(Path(folder, "bayesrel-demo/results.json").read_text())["policy"])

        policies = []
        for work, task, imports, most, repeats in (
            ("demo", demo, "pymc, arviz", 3, 4),
            ("--help", lambda: run(COMMAND, "--help"), "numpy", 4, 10),
        ):
            yield Race(
                work=f"`bayesrel {work}`",
                peer=f"`import {imports}`",
                ours=timed(task, repeats),
                theirs=timed(
                    lambda names=imports: run(sys.executable, "-c", f"import {names}"), repeats
                ).best,
                target=1 / most,
                apart=abs(policies[0]["cost_rate"] - policies[-1]["cost_rate"]),
                allowed=0,
                measure="from run to run",
            )
