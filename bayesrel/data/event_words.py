"""English and Dutch words for repairs and replacements, in headers and in cells."""

from __future__ import annotations

import re

from bayesrel.data.headers import words_of
from bayesrel.data.tables.cells import MISSING_CODES, Cell, as_text

NOTHING, REPAIR, REPLACEMENT, FLAG, UNKNOWN = range(5)
"""What a cell says. A flag is an event of the kind that its header names."""

WITHOUT_REPAIRS = "if the column is about something else, pass repairs=False (--repairs-column none)"


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_REPAIRS = _set(
    "repair repairs repaired overhaul overhauled refurbished refurbishment restored rehabilitated "
    "rehabilitation reparatie reparaties gerepareerd herstel hersteld revisie gereviseerd"
)
_REPLACEMENTS = _set(
    "replace replaced replacement replacements renew renewed renewal renewals vervangen vervanging "
    "vervangingen vernieuwd vernieuwing"
)
_UPKEEP = _set("maintenance maintained intervention interventions onderhoud ingreep maatregel")
_VAGUE = _UPKEEP | _set("event events action actions gebeurtenis actie")
_PLURALS = _set("repairs replacements renewals interventions reparaties vervangingen")
_COUNTS = _set("no nr num number count counter id index aantal nummer teller volgnummer")
_HEADER_FILLERS = _set("of is was type kind flag done taken date on soort uitgevoerd datum op")
_COMPOUND_COUNTERS = _set("spell reparatienummer onderhoudsnummer constructienummer vervangingsnummer")
_HARMLESS = _set(
    "inspection inspected inspect measurement measured reading survey visit check checked monitor monitoring "
    "routine visual periodic annual baseline initial ok action nothing inspectie meting nulmeting gemeten "
    "controle actie"
)
_CELL_FILLERS = _set("and en full complete done unit part preventive corrective preventief correctief")
_DENIALS = _set("no not none geen niet")
_NO = _set("0 n no nee false onwaar") | MISSING_CODES
_YES = _set("1 y yes j ja true waar")
_TICKS = _set("x ✓ ✔")


def names_events(header: str) -> bool:
    """Whether a header is a usual one for a column of events or a counter."""
    words, keys = set(words_of(header)), _REPAIRS | _REPLACEMENTS | _VAGUE | _COMPOUND_COUNTERS
    if "construction" in words and words & _COUNTS:
        words = words - {"construction"} | {"repair"}
    return bool(words & keys) and words <= keys | _COUNTS | _HEADER_FILLERS | {"n", "or"}


def is_vague(header: str) -> bool:
    """Whether such a header is as often about something else."""
    return bool(set(words_of(header)) & _VAGUE)


def names_counter(header: str) -> bool:
    return bool(set(words_of(header)) & (_COUNTS | _COMPOUND_COUNTERS | {"n"})) or "#" in header


def names_flags(header: str) -> bool:
    """Like "repaired", and unlike "repairs", under which a 1 may be a count."""
    return names_events(header) and not set(words_of(header)) & _PLURALS


def means_replacement(header: str) -> bool:
    words = set(words_of(header))
    return bool(words & (_REPLACEMENTS | {"vervangingsnummer"})) and not words & _REPAIRS


def is_no(cell: Cell) -> bool:
    """Whether a cell says so outright, unlike an empty one."""
    return as_text(cell).lower() in _NO - MISSING_CODES


def is_yes(cell: Cell) -> bool:
    return as_text(cell).lower() in _YES


def meaning(cell: Cell) -> int:
    """What a cell in a column of events says.

    >>> [meaning(cell) for cell in ("Inspection and repair", "no repair", "repair planned")]
    [1, 0, 4]
    """
    text = as_text(cell).lower()
    if text in _NO:
        return NOTHING
    if text in _YES | _TICKS:
        return FLAG
    said = re.findall(r"[^\W_]+|\?", text)
    words = set(said) - _CELL_FILLERS
    replacing = words & (_REPLACEMENTS | {"new", "nieuw"})
    repairing = words & (_REPAIRS | _UPKEEP)
    if not words or words - replacing - repairing - _HARMLESS - _DENIALS:
        return UNKNOWN
    if denials := [place for place, word in enumerate(said) if word in _DENIALS]:
        # "Repaired, not replaced" is not worth a guess.
        denied = (replacing | repairing) <= set(said[denials[0] + 1 : denials[0] + 2])
        return NOTHING if denied else UNKNOWN
    return REPLACEMENT if replacing else REPAIR if repairing else NOTHING
