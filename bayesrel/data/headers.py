"""Which column of inspection readings is which, by its English or Dutch header."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from bayesrel.data.tables.cells import Cell, as_text
from bayesrel.data.tables.measures import MEASURES, TIME_MEASURES, split_measure
from bayesrel.data.tables.table import is_called

ROLES = ("unit", "time", "value", "installed")
OWN_NAME, USUAL_NAME, VAGUE_NAME = 3, 2, 1


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


DATE_WORDS = _set(
    "date dates datetime timestamp inspected datum datumtijd inspectiedatum meetdatum waarnemingdatum "
    "opnamedatum"
)
YEAR_WORDS = _set("year jaar jaartal inspectiejaar meetjaar")
CALENDAR_PARTS = _set("year month week day hour jaar maand dag uur")
SURE_SUMMARY_NAMES = _set(
    "total totals subtotal sum mean average avg median totaal subtotaal eindtotaal gemiddeld gemiddelde "
    "mediaan"
) | {"grand total"}
SUMMARY_NAMES = SURE_SUMMARY_NAMES | _set("min max minimum maximum sd std stdev count som")
"""With those that could also be a unit's name."""
_IDENTIFIERS = _set("id no nr number name code tag serial label ref identifier naam nummer identificatie")

# A header fits a role if it has one of the role's key words, and otherwise only its fillers.
# So "wall thickness" is a value and "nominal thickness" is not.
_KEY_WORDS = {
    "unit": _set(
        "unit units asset specimen component item equipment object element structure section segment site "
        "location station pipe pipeline bridge machine device part sample cml tml eenheid onderdeel locatie "
        "meetpunt meetlocatie proefstuk vak dijkvak wegvak kunstwerk leiding sectie objectnummer objectnaam "
        "objectcode unitid assetid"
    ),
    "time": DATE_WORDS
    | YEAR_WORDS
    | _set("time times t age tijd tijdstip leeftijd ouderdom draaiuren bedrijfsuren waarnemingtijd")
    | {word for word in TIME_MEASURES if len(word) > 2 and word not in ("min", "sec")},
    "value": _set(
        "value values reading readings measurement measurements measured result deterioration degradation "
        "wear thickness depth loss crack corrosion settlement erosion damage roughness iri rut rutting "
        "waarde meetwaarde meting resultaat numeriekewaarde slijtage dikte wanddikte diepte scheurlengte "
        "scheurwijdte corrosie zetting aantasting degradatie kruinhoogte spoordiepte"
    ),
    "installed": _set(
        "installed installation install commissioned commissioning installatiedatum installatie aanlegdatum "
        "plaatsingsdatum geplaatst geïnstalleerd geinstalleerd ingebruikname installatiejaar"
    ),
}
_FILLERS = {
    "unit": _IDENTIFIERS | _set("test"),
    "time": _set(
        "of in at on inspection measurement reading survey visit test operating running service elapsed "
        "exposure inspectie meting van utc"
    )
    | TIME_MEASURES.keys(),
    "value": _set("wall metal pit length width size remaining observed of gemeten") | MEASURES,
    "installed": _set("date of on in at datum van year jaar"),
}
# These stand in for an installed date only where there is none.
_BUILT = _set(
    "construction constructed built build bouwjaar bouwdatum aanlegjaar opleverdatum constructiedatum"
)
_NOISE_WORDS = _set("noise meetfout meetruis ruis meetonzekerheid")
_NOISE_PHRASES = [{"measurement", word} for word in ("noise", "error", "uncertainty")]
_NOISE_FILLERS = _set("sd std stdev sigma standard deviation standaardafwijking") | MEASURES
_SIGN_HEADERS = _set("bound sign qualifier operator censored teken limietsymbool")


@lru_cache(maxsize=4096)
def words_of(header: str) -> tuple[str, ...]:
    """The words of a header, without what it has in brackets."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", split_measure(header)[0])
    return tuple(re.findall(r"[^\W_]+", name.lower()))


def rank(header: str, role: str) -> int:
    """How surely a header names this role; 0 if it does not."""
    words = set(words_of(header))
    if words == {role} or (role == "installed" and words - {"date"} == {"in", "service"}):
        return OWN_NAME
    if role == "installed" and words & _BUILT and words != {"construction"}:
        return VAGUE_NAME if words <= _BUILT | _FILLERS[role] else 0
    if not words or not words <= _KEY_WORDS[role] | _FILLERS[role]:
        return 0
    if words & _KEY_WORDS[role]:
        return USUAL_NAME
    return VAGUE_NAME if role == "unit" and words <= _IDENTIFIERS else 0


def names_noise(header: str) -> bool:
    """Only the unmistakable: an "error" or an "sd" may be of anything."""
    words = set(words_of(header)) - _NOISE_FILLERS
    return (len(words) == 1 and words <= _NOISE_WORDS) or words in _NOISE_PHRASES


def names_signs(header: str) -> bool:
    """Whether a header is a usual one for the < and > that go with the values."""
    return " ".join(words_of(header)) in _SIGN_HEADERS


def score_header(row: Sequence[Cell], named: Mapping[str, str | None]) -> int:
    """How many of the roles a row of cells names."""
    texts = {as_text(cell) for cell in row if isinstance(cell, str) and not cell[:1].isdigit()} - {""}
    return sum(
        any(rank(text, role) if name is None else is_called(text, str(name)) for text in texts)
        for role, name in named.items()
    )


def measure_of(label: str) -> str:
    """The unit of measure that a header states, in one spelling; "" if none.

    >>> measure_of("Age [yr]"), measure_of("wear_mm"), measure_of("value")
    ('years', 'mm', '')
    """
    measure = split_measure(label)[1].lower() or "".join(words_of(label)[-1:])
    if measure in TIME_MEASURES:
        return TIME_MEASURES[measure]
    same = {"inch": "in", "inches": "in", "um": "µm", "μm": "µm", "pct": "%", "percent": "%", "mils": "mil"}
    return same.get(measure, measure) if measure in MEASURES or split_measure(label)[1] else ""
