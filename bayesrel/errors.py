"""The errors and warnings that bayesrel raises."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Collection
from pathlib import Path
from sys import _getframe

_INSIDE = (str(Path(__file__).parent), functools.__file__)


class InputError(ValueError):
    """A file, argument or setting cannot be used. The message says which, and what to do."""


class BayesrelWarning(UserWarning):
    """A result needs care. Base of the other warnings."""


class ConvergenceWarning(BayesrelWarning):
    """The draws may not represent the posterior."""


class AccuracyWarning(BayesrelWarning):
    """A numerical method missed its stated accuracy."""


def warn(message: str, category: type[Warning] = BayesrelWarning) -> None:
    """Warn, pointing at the caller's own line."""
    frame, level = _getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_INSIDE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def some_of(names: Collection[object], most: int = 6) -> str:
    """A list of names short enough for a message."""
    shown = ", ".join(str(name) for name, _ in zip(names, range(most), strict=False))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
