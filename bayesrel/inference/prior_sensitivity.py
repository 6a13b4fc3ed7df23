"""How much a posterior owes to each prior, and whether the data contradict one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from bayesrel.errors import some_of
from bayesrel.inference.distributions import Gamma, Prior, Uniform
from bayesrel.inference.effects import SLOPE_PRIOR
from bayesrel.inference.fit import Fit
from bayesrel.inference.target import NUMPY, Target
from bayesrel.inference.variation import with_prior
from bayesrel.numerics.arrays import Floats

_POWERS = 0.5, 2.0
_LEAST_EFFICIENCY = 0.25
_NOTABLE_SHIFT, _NOTABLE_WIDTH = 0.3, 1.2
_CONFLICT = 0.02
_WIDENING = 30.0
_REFIT_DRAWS = 1000
_COLUMNS = ["prior", "power", "parameter", "shift", "width", "extrapolated"]


@dataclass(frozen=True, eq=False, repr=False)
class PriorSensitivity:
    """What `fit.prior_sensitivity()` returns."""

    table: pd.DataFrame
    """For each `prior` at each `power`, 0.5 and 2: the `shift` of each `parameter` in posterior standard
    deviations, the ratio of its new `width` to the old, and whether these were `extrapolated` from a power
    nearer 1."""
    priors: pd.DataFrame
    """By prior: whether it was `stated`, the parameter that it `moves` most, that `shift`, the `agreement`
    (the chance of data that point as far from its middle), and the way they point, as `data_say`."""
    notes: tuple[str, ...]
    _learned: bool

    @property
    def problems(self) -> tuple[str, ...]:
        """The stated priors that the data contradict, in words."""
        return tuple(
            f"The data conflict with the prior stated for {name}: they point to a {row['data_say']} value "
            "than it allows, and the results are a compromise that may suit neither. Check the prior and its "
            "units, and whether it describes this case; widen it, or leave it out."
            for name, row in self._conflicts(stated=True).iterrows()
        )

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        if self.priors.empty:
            return "There is no prior to vary."
        if not self._learned:
            return "There are no data to learn from, so the results rest on the priors alone."
        words = list(self.problems)
        for name, row in self._conflicts(stated=False).iterrows():
            words.append(
                f"The data point to a {row['data_say']} {name} than its default prior expects: look for the "
                "cause, or state a prior."
            )
        table = self.table
        notable = (table["shift"].abs() > _NOTABLE_SHIFT) | (
            np.abs(np.log(table["width"])) > np.log(_NOTABLE_WIDTH)
        )
        if not notable.any():
            words.append(
                "The data outweigh the priors: with any one of them half or twice as strong, no parameter "
                f"moves by more than {np.ceil(100 * table['shift'].abs().max()) / 100:.2g} of its standard "
                "deviation."
            )
        for prior, own in table[notable].groupby("prior", sort=False):
            kind = "stated" if self.priors.loc[prior, "stated"] else "default"
            moved = some_of(own["parameter"].unique(), 4)
            words.append(
                f"What is found for {moved} rests in part on "
                + (f"its {kind} prior." if moved == prior else f"the {kind} prior of {prior}.")
            )
        if not self.priors.loc[table.loc[notable, "prior"], "stated"].all():
            words.append("If you know more than a default does, state it.")
        return " ".join(words)

    def __repr__(self) -> str:
        table = [] if self.priors.empty else [self.priors.to_string(float_format=lambda x: f"{x:.2g}")]
        return "\n".join([self.verdict, *table, *(f"Note: {note}" for note in self.notes)])

    def _conflicts(self, *, stated: bool) -> pd.DataFrame:
        return self.priors[(self.priors["stated"] == stated) & (self.priors["agreement"] < _CONFLICT)]


def prior_sensitivity(fit: Fit) -> PriorSensitivity:
    target, names = fit._target(), list(fit._posterior.convergence)
    draws = np.array([_on_line(fit._posterior[name]) for name in names]).reshape(-1, fit._posterior.size)
    rows, priors = [], {}
    for name, (prior, values) in _priors(fit, target).items():
        log_prior, own = _log_density(prior, values), []
        for power in _POWERS:
            shifts, widths, extrapolated = _reweighted(draws, log_prior, power)
            own += [(name, power, *one, extrapolated) for one in zip(names, shifts, widths, strict=True)]
        stated, most = (
            isinstance(getattr(fit.model, name, None), Prior),
            max(own, key=lambda row: abs(row[3])),
        )
        below = _chance_below(fit, name, prior, values, refit=stated) if target.work else 0.5
        priors[name] = (
            stated,
            most[2],
            abs(most[3]),
            2 * min(below, 1 - below),
            "higher" if below > 0.5 else "lower" if below < 0.5 else "",
        )
        rows += own
    skipped = [name for name in fit.priors if name not in priors and name not in target.known]
    skipped = [
        name for name in skipped if not name.startswith("effect[")
    ]  # Groups' priors are their spreads.
    return PriorSensitivity(
        pd.DataFrame(rows, columns=_COLUMNS),
        pd.DataFrame.from_dict(
            priors, orient="index", columns=["stated", "moves", "shift", "agreement", "data_say"]
        ).rename_axis("prior"),
        tuple(f"The prior of {name} is integrated out, and was not varied." for name in skipped),
        bool(target.work),
    )


def _priors(fit: Fit, target: Target) -> dict[str, tuple[Prior, Floats]]:
    """Each prior, with the draws of what it is a prior of."""
    values = {name: fit._posterior[name] for name in [*target.known, *target.parameters]}
    values |= target.undo(values)
    found = {
        one.parameter: (one.prior, values[one.name] / (one.stretch(values, NUMPY) if one.stretch else 1))
        for one in target.unknowns
    }
    if design := getattr(target, "design", None):
        for covariate, column in design.columns.items():
            if covariate not in design.spreads:
                (name,) = design.names_of(covariate)
                found[name] = SLOPE_PRIOR, values[name] * column.std(ddof=0)
    return found


def _on_line(draws: Floats) -> Floats:
    """Standardised; a positive parameter in logarithms, so that a long tail does not rule its sd."""
    draws = np.log(draws) if draws.min() > 0 else draws
    return (draws - draws.mean()) / (draws.std() or 1.0)


def _log_density(prior: Prior, values: Floats) -> Floats:
    """On the sampler's scale, where a power narrows or widens a prior and leaves its peak in place."""
    low, high = prior.distribution.support()
    if np.isfinite(high):
        share = np.clip((values - low) / (high - low), 1e-12, 1 - 1e-12)
        return np.log(share * (1 - share))
    return prior.distribution.logpdf(values) + (np.log(values) if np.isfinite(low) else 0.0)


def _reweighted(draws: Floats, log_prior: Floats, power: float) -> tuple[Floats, Floats, bool]:
    """Each parameter's shift and width. Where a few draws would take the weight, part of the way is gone
    and the rest extrapolated."""
    share = 1.0
    while np.sum((weights := special.softmax(share * (power - 1) * log_prior)) ** 2) > 1 / (
        _LEAST_EFFICIENCY * weights.size
    ):
        share /= 2
    shifts = draws @ weights
    widths = np.sqrt((draws - shifts[:, None]) ** 2 @ weights)
    return shifts / share, np.where(draws.any(axis=1), widths, 1.0) ** (1 / share), share < 1


def _chance_below(fit: Fit, name: str, prior: Prior, values: Floats, *, refit: bool) -> float:
    """The chance, under the prior, of data that point lower than these.

    In normal scores of the prior, a posterior with mean m and variance v gives Φ(m / √(1 − v)). Where the
    prior holds the posterior too tightly for that, it is widened, and the model fitted again.
    """
    if isinstance(prior, Uniform):
        # Anywhere inside is as likely as anywhere else; only a posterior that leans on an edge is in doubt.
        edges = np.array([prior.lower or -np.inf, prior.upper])
        if not refit or np.abs(edges - values.mean()).min() > 3 * values.std():
            return 0.5
        free = _freed(fit, name, 5.0)
        return float(np.mean(free > prior.upper) + np.mean(free >= prior.lower)) / 2
    scores = special.ndtri(np.clip(prior.distribution.cdf(values), 1e-15, 1 - 1e-15))
    mean, variance = scores.mean(), scores.var()
    # Two standard errors of the variance keep its sampling noise from raising an alarm.
    slack = 2 * variance * np.sqrt(2 / fit.diagnostics["ess_min"])
    below = special.ndtr(mean / np.sqrt(max(1 - variance, 0.0) + slack + 1e-12))
    if refit and variance > 0.5 and abs(mean) > 0.2 and _CONFLICT / 2 < below < 1 - _CONFLICT / 2:
        low, high = prior.quantile([0.05, 0.95])
        factor = (
            1 + np.log(_WIDENING) / np.log(high / low) if prior.distribution.support()[0] == 0 else _WIDENING
        )
        below = prior.distribution.cdf(_freed(fit, name, factor)).mean()
    # A prior that peaks at 0 is not surprised by a value near it.
    return float(max(below, 0.5) if isinstance(prior, Gamma) and prior.shape <= 1 else below)


def _freed(fit: Fit, name: str, factor: float) -> Floats:
    refit = with_prior(fit._thinned(_REFIT_DRAWS), name, lambda prior: prior._widened(factor))
    return _priors(refit, refit._target())[name][1]
