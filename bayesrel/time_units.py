"""How many of each unit of time make a year."""

PER_YEAR = {
    "years": 1.0,
    "months": 12.0,
    "weeks": 365.25 / 7,
    "days": 365.25,
    "hours": 365.25 * 24,
    "minutes": 365.25 * 1440,
    "seconds": 365.25 * 86_400,
}
