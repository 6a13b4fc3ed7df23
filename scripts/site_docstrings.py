"""Fit the docstrings and constructors to the site's API reference."""

import re
from pathlib import Path

import griffe

INTERFACE = Path(__file__).parents[1] / "tests" / "product" / "interface.txt"


class FencedExamples(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = re.sub(
                r"^>>> .*(\n.+)*", r"```pycon\n\g<0>\n```", obj.docstring.value, flags=re.MULTILINE
            )


class PublicConstructors(griffe.Extension):
    """Only classes that users make show a constructor, and without its private arguments."""

    def on_package(self, *, pkg, **options):
        griffe.DataclassesExtension().on_package(pkg=pkg, **options)
        made = set(re.findall(r"^(\w+)\(", INTERFACE.read_text(encoding="utf-8"), re.MULTILINE))
        modules = [pkg]
        for module in modules:
            modules += [one for one in module.modules.values() if not one.is_alias]
            for kind in (one for one in module.classes.values() if not one.is_alias):
                shown = [one for one in kind.parameters if kind.name in made and one.name[0] != "_"]
                kind.set_member("__init__", griffe.Function("__init__", parameters=griffe.Parameters(*shown)))
