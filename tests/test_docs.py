"""Every example in the manual runs, every link leads somewhere, and the site builds."""

import re
import shlex
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_a_page(page, command):
    text, names = page.read_text(encoding="utf-8"), {}
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for language, title, block in re.findall(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', text, re.M | re.S):
        if title:
            Path(title).write_text(block, encoding="utf-8")
        elif language == "python":
            with warnings.catch_warnings():
                warnings.simplefilter("ignore" if "# warns" in block else "error", UserWarning)
                exec(compile(block, page.name, "exec"), names)
        elif language == "sh":
            for line in re.findall(r"^bayesrel (.*)", block.replace("\\\n", ""), re.M):
                status, _, errors = command(*shlex.split(line, comments=True))
                assert status == 0, errors


def test_the_site_builds_without_a_warning(tmp_path):
    build = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    run = subprocess.run(build, cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0 and "warning" not in run.stderr.lower(), run.stderr
    assert "preventive_level" in (tmp_path / "reference/policies.html").read_text(encoding="utf-8")
