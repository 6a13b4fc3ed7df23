"""Whatever a study file says, the outcome is results or an InputError."""

import copy
import datetime
import random
import tomllib
import warnings
from pathlib import Path

import pytest
import tomli_w

import bayesrel as br
from bayesrel.study import running
from bayesrel.study.defect_settings import DefectStudy
from bayesrel.study.load_settings import LoadStudy
from bayesrel.study.norm_settings import NormStudy

NUMBERS = [0, 0.0, 1, -1, 2, 0.5, 1e-300, 1e-9, 1e9, 1e300, -1e300, 10**30, float("inf"), float("nan")]
ODDITIES = [
    *NUMBERS,
    *[True, "", " ", "x", "none", "1/0", "1/300", "4D", "log", "estimate", "\0", "..", "~", "9" * 400, "²"],
    *["2020-01-01", "0001-01-01", datetime.date.max, datetime.datetime(2030, 1, 1), datetime.time(1)],
    *[[], [[]], [1, "a"], [0], [1e300], [[0, 1], [2, 3]], ["study.toml"], {}, {"a": {}}, [{}]],
    *[{"q05": 2, "q95": 1}, {"q05": 1e-300, "q95": 1e300}, {"mean": 1, "cv": 1e9}, {"family": []}],
    *[{"family": "normal", "mean": 0, "sd": 1}, {"family": "uniform", "lower": 0, "upper": 1e300}],
]
SECTIONS = {"dike": NormStudy, "eastern-scheldt": DefectStudy, "storms": LoadStudy}


class Accepted(Exception):
    """The study and its data were read."""


def write_studies(folder):
    studies = {
        name: tomllib.loads(br.examples.copy(name, folder / name).read_text())
        for name in ("cracks", "settlement", "dike", "eastern-scheldt")
    }
    (folder / "storms").mkdir()
    studies["storms"] = {"kind": "loads", "data": {"file": "../dike/simulated_storms.csv", "length": 80}}
    return {name: study | {"sampling": {"draws": 25}} for name, study in studies.items()}


def spoil(studies, folder, rng, oddities=ODDITIES):
    """Write a study with one or two odd settings, and return its path and those settings."""
    name = rng.choice(sorted(studies))
    study, fields, changes = copy.deepcopy(studies[name]), SECTIONS.get(name, NormStudy).model_fields, []
    for _ in range(rng.choice([1, 1, 2])):
        section, oddity = rng.choice([*fields, *study]), copy.deepcopy(rng.choice(oddities))
        keys = list(getattr(getattr(fields.get(section), "annotation", None), "model_fields", ()))
        if keys and rng.random() < 0.95 and isinstance(study.setdefault(section, {}), dict):
            study[section][key := rng.choice([*keys, *study[section]])] = oddity
        else:
            study[key := section] = oddity
        changes.append((section, key, oddity))
    (path := folder / name / "odd.toml").write_text(tomli_w.dumps(study))
    return path, changes


def outcome(path, progress):
    with warnings.catch_warnings(action="ignore", category=br.BayesrelWarning):
        try:
            running.run_file(path, {}, progress)._results()
        except br.InputError:
            return "refused"
        except Accepted:
            pass
    return "accepted"


def until_the_fit(stage):
    if stage.startswith("Fitting"):
        raise Accepted


@pytest.fixture
def studies(tmp_path):
    return write_studies(tmp_path)


def test_odd_settings(studies, tmp_path):
    rng = random.Random(1)
    outcomes = {outcome(spoil(studies, tmp_path, rng)[0], until_the_fit) for _ in range(250)}
    assert outcomes == {"accepted", "refused"}


def test_damaged_text(studies, tmp_path):
    rng, outcomes = random.Random(2), set()
    for _ in range(200):
        folder = tmp_path / rng.choice(["cracks", "settlement", "eastern-scheldt"])
        text = (folder / "study.toml").read_bytes()
        start = rng.randrange(len(text))
        odd = text[:start] + rng.randbytes(rng.randint(0, 3)) + text[start + rng.choice([0, 1, 9, 9999]) :]
        Path(folder, "odd.toml").write_bytes(odd)
        outcomes.add(outcome(folder / "odd.toml", until_the_fit))
    assert outcomes == {"accepted", "refused"}


@pytest.mark.parametrize(
    ("name", "section", "key", "value", "message"),
    [
        ("settlement", "model", "noise", 1e300, "noise must be 0, or from"),
        ("settlement", "model", "noise", 1e9, "no reading is over"),
        ("settlement", "model", "exponent", 1e-9, "from 0.05 to 20"),
        ("settlement", "model", "shape_rate", 1e55, "all but impossible"),
        ("settlement", "assessment", "horizons", [1e300], "horizons must be 0, or from"),
        ("settlement", "policy", "time_step", 1e9, "leaves nothing of a cost"),
        ("storms", "model", "tail", 1e55, "all but impossible"),
        ("dike", "loads", "frequency", 1e55, "all but impossible"),
        ("eastern-scheldt", "policy", "time_step", 1e-55, "next to nothing"),
        ("eastern-scheldt", "policy", "interval", 1e9, "gamma shape of"),
    ],
)
def test_numbers_far_out_are_refused(studies, tmp_path, name, section, key, value, message):
    study, path = studies[name], tmp_path / name / "odd.toml"
    path.write_text(tomli_w.dumps(study | {section: study.get(section, {}) | {key: value}}))
    with pytest.raises(br.InputError, match=message):
        br.run_study(path)
