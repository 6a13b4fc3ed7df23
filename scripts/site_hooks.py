"""Bring the README, the case studies and the textbook models into the manual's site."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
BESIDE_DOCS = ("case_studies/**/README.md", "case_studies/*/*.py", "models/*.*", "notebooks/*.ipynb")


def on_files(files, config):
    files.append(File.generated(config, "index.md", abs_src_path=str(ROOT / "README.md")))
    for path in (path for pattern in BESIDE_DOCS for path in ROOT.glob(pattern)):
        files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown, page, **_):
    """Links are written for the checkout. In the site, docs/ is the root and a folder is its README."""
    folder = Path(page.file.abs_src_path).parent
    to_root = "../" * page.file.src_uri.count("/")

    def in_site(link):
        target = (folder / link[1]).resolve()
        path = (target / "README.md" if target.is_dir() else target).relative_to(ROOT).as_posix()
        return f"]({to_root}{'index.md' if path == 'README.md' else path.removeprefix('docs/')}"

    return re.sub(r"\]\((?!https?:|#)([^)#]+)", in_site, markdown)
