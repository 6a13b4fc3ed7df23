"""Read and write study files, and say in one message what is wrong with one."""

from __future__ import annotations

import difflib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import tomli_w
from pydantic import ValidationError

from bayesrel.data.tables.decoding import decode
from bayesrel.errors import InputError
from bayesrel.study.settings import FORMAT_VERSION, Settings

_LARGEST_FILE = 1_000_000

AnyStudy = TypeVar("AnyStudy", bound=Settings)
Overrides = Mapping[tuple[str, ...], tuple[str, Any]]
"""By place in the study: the flag's or argument's name, and its value."""


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(content) > _LARGEST_FILE:
        raise InputError(f"{path} is over 1 MB, too large for a study file. Keep the readings in a table.")
    text = decode(content, str(path), None, []).replace("\r\n", "\n").replace("\r", "\n")
    try:
        contents = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in straight quotes, and write numbers with a "
            "decimal point and paths with /."
        ) from None
    if isinstance(version := contents.get("format_version"), int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version}, and this bayesrel reads up to {FORMAT_VERSION}. "
            "Upgrade bayesrel."
        )
    return contents


def validate(
    kind: type[AnyStudy], contents: Mapping[str, Any], source: str, overrides: Overrides
) -> AnyStudy:
    merged = {name: dict(value) if isinstance(value, dict) else value for name, value in contents.items()}
    for (*section, key), (_, value) in overrides.items():
        if isinstance(table := merged.setdefault(section[0], {}) if section else merged, dict):
            table[key] = value
    try:
        return kind.model_validate(merged)
    except ValidationError as error:
        raise InputError(_explain(kind, error.errors()[0], source, overrides)) from None


def to_toml(study: Settings) -> str:
    return tomli_w.dumps({name: value for name, value in study.given().items() if value != {}})


def _explain(kind: type[Settings], error: Any, source: str, overrides: Overrides) -> str:
    place = tuple(str(part) for part in error["loc"][:2])
    section = kind.model_fields[place[0]].annotation if place and place[0] in kind.model_fields else None
    if error["type"] == "value_error":
        problem = str(error["ctx"]["error"])
        return f"{source}, [{place[0]}]: {problem}" if source and place else problem
    if error["type"] == "extra_forbidden":
        problem = "is not a setting. " + _suggest(kind, section if len(place) > 1 else kind, place[-1])
    elif error["type"] == "missing":
        problem = "is needed. Add it."
    elif error["type"] == "model_type":
        problem = f"must be a section, headed [{place[0]}]."
    else:
        problem = f"{error['msg'].removeprefix('Input ').removeprefix('List ')}; got {error['input']!r:.80}."
    if place in overrides:
        return f"{overrides[place][0]} {problem}"
    return f"{source}: {f'[{place[0]}] {place[1]}' if len(place) > 1 else place[0]} {problem}"


def _suggest(kind: type[Settings], section: Any, key: str) -> str:
    for name, field in kind.model_fields.items():
        if key in getattr(field.annotation, "model_fields", ()):
            return f"Move it under [{name}]."
    if close := difflib.get_close_matches(key.lower(), section.model_fields, 1):
        return f"Did you mean {close[0]}?"
    return f"The settings here are {', '.join(section.model_fields)}."
