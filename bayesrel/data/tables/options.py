"""How a message asks for an option."""

from __future__ import annotations

import shlex


def ask(keyword: str, *choices: object) -> str:
    """An option in both its spellings.

    >>> ask("date_order", "day-first")
    "date_order='day-first' (--date-order day-first)"
    """
    flag = "--" + keyword.replace("_", "-")
    typed = [flag if choice is True else f"{flag} {shlex.quote(str(choice))}" for choice in choices]
    return " or ".join(
        f"{keyword}={choice!r} ({words})" for choice, words in zip(choices, typed, strict=True)
    )


def ask_column(keyword: str, name: str = "NAME") -> str:
    return f"{keyword}={name!r} (--{keyword}-column {shlex.quote(name)})"
