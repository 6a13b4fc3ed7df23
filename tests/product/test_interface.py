"""The public interface is what interface.txt lists. A release may add to a line, or add lines; no more.

After an addition, write the list again with `python tests/product/test_interface.py`.
"""

import dataclasses
import inspect
import pkgutil
import re
from pathlib import Path

import typer

import bayesrel as br
from bayesrel import cli
from bayesrel.study.defect_settings import DefectStudy
from bayesrel.study.flags import DEFECT_FLAGS, FLAGS, NORM_FLAGS, PLAN_FLAGS
from bayesrel.study.load_flags import LOAD_FLAGS
from bayesrel.study.load_settings import LoadStudy
from bayesrel.study.norm_settings import NormStudy

LIST = Path(__file__).with_name("interface.txt")
REFERENCE = Path(__file__).parents[2] / "docs" / "reference"
STUDIES = {"readings": NormStudy, "defects": DefectStudy, "loads": LoadStudy}
MODULES = ("examples", "plots", "priors")


def documented():
    return [
        name
        for page in sorted(REFERENCE.glob("*.md"))
        for name in re.findall(r"^::: (\S+)", page.read_text(), re.M)
    ]


def exported():
    names = [f"bayesrel.{name}" for name in br.__all__ if name not in MODULES]
    return names + [f"bayesrel.{module}.{name}" for module in MODULES for name in getattr(br, module).__all__]


def signature(function):
    shown = [
        one.replace(annotation=one.empty)
        for one in inspect.signature(function).parameters.values()
        if one.name != "self" and not one.name.startswith("_")
    ]
    return str(inspect.Signature(shown))


def members(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    own = [name for base in kind.__mro__ if base.__module__.startswith("bayesrel") for name in vars(base)]
    for name in sorted({name for name in fields + own if not name.startswith("_")}):
        member = getattr(kind, name, None)
        yield name + (signature(member) if inspect.isroutine(member) and callable(member) else "")


def is_made_by_users(kind):
    made_for_them = (br.Inspections, br.LoadRecord, br.Findings, BaseException)
    return not (inspect.isabstract(kind) or issubclass(kind, made_for_them))


def python_lines():
    for path in sorted(
        documented(), key=lambda path: (path not in exported(), path.rpartition(".")[2], path)
    ):
        thing, name = pkgutil.resolve_name(path), path.removeprefix("bayesrel.")
        if path not in exported():
            name = f"<{thing.__name__}>"
        elif not inspect.isclass(thing) or is_made_by_users(thing):
            yield name + signature(thing)
        else:
            yield name
        if inspect.isclass(thing):
            yield from (f"{name}.{member}" for member in members(thing))


def command_lines():
    for name, command in typer.main.get_command(cli.app).commands.items():
        yield " ".join(
            ["bayesrel", name, *(word for one in command.params for word in one.opts + one.secondary_opts)]
        )


def study_lines():
    for kind, study in STUDIES.items():
        for section, field in study.model_fields.items():
            keys = getattr(field.annotation, "model_fields", None)
            yield f"study of {kind}: " + (f"[{section}] {' '.join(sorted(keys))}" if keys else section)


def listing():
    return "\n".join([*python_lines(), *command_lines(), *study_lines()]) + "\n"


def test_the_interface_is_as_listed():
    assert listing().splitlines() == LIST.read_text(encoding="utf-8").splitlines()


def test_the_reference_has_every_name_once():
    assert set(exported()) <= set(documented())
    assert len(set(documented())) == len(documented())
    assert all(inspect.getdoc(pkgutil.resolve_name(path)) for path in documented())


def test_a_flag_has_the_name_of_its_setting():
    for flag in (*FLAGS, *DEFECT_FLAGS, *NORM_FLAGS, *PLAN_FLAGS, *LOAD_FLAGS):
        word, key = flag.name.split("/")[0][2:].replace("-", "_"), flag.setting.rpartition(".")[2]
        # A repeatable flag gives one of a list, and a cost's section says that it is one.
        assert word in (key, key.removesuffix("s"), f"{key}_cost"), flag


if __name__ == "__main__":
    LIST.write_text(listing(), encoding="utf-8")
