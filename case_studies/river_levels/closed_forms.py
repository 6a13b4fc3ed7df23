"""The two-state river in closed form: (exceedance probability, flood duration, return period).

The inflow is `high` for a mean time of 1/`ends`, and `low` for 1/`starts`.
"""

from scipy import stats


def linear_discharge(level, high, low, ends, starts, coefficient):
    """In each state, the discharge has a beta distribution between the two inflows."""
    wet, place = starts / (starts + ends), (coefficient * level - low) / (high - low)
    a, b = starts / coefficient, ends / coefficient
    above = wet * stats.beta.sf(place, a + 1, b) + (1 - wet) * stats.beta.sf(place, a, b + 1)
    rises = wet * coefficient * (1 - place) * stats.beta.pdf(place, a + 1, b)
    return above, above / rises, 1 / rises


def constant_discharge(level, high, low, ends, starts, discharge):
    """The river is dry part of the time, and its depth otherwise exponential."""
    mean = (starts * high + ends * low) / (starts + ends)
    decay = ends / (high - discharge) - starts / (discharge - low)
    above = (mean - low) / (discharge - low) * stats.expon.sf(decay * level)
    duration = (mean - low) / (starts * (discharge - mean))
    return above, duration, duration / above
