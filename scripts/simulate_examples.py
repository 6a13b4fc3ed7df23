"""Write the simulated data that the package bundles. Run it from the root of the checkout."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import bayesrel as br

EXAMPLES = Path("bayesrel/data/examples")
DIKE_RATES = (0.016, 0.008, 0.014, 0.011, 0.017, 0.009)


def crest_levels(rng: np.random.Generator) -> pd.DataFrame:
    process = br.GammaProcess(
        mean_rate=0.03, shape_rate=6, exponent=0.7, rate_cv=0.3, initial_level=5.0, direction="falling"
    )
    sections = []
    for number in range(1, 13):
        installed = pd.Timestamp(int(rng.integers(1984, 1999)), 10, 1)
        years = [year for year in range(2026, installed.year, -4) if year == 2026 or rng.random() > 0.15]
        dates = pd.DatetimeIndex([pd.Timestamp(year, 5, int(rng.integers(1, 29))) for year in years[::-1]])
        levels = process.sample((dates - installed).days / 365.25, seed=rng)[0].round(3)
        columns = {
            "section": f"D{number:02}",
            "installed": installed,
            "date": dates,
            "crest level (m)": levels,
        }
        sections.append(pd.DataFrame(columns))
    return pd.concat(sections)


def dike_surveys(rng: np.random.Generator) -> pd.DataFrame:
    """Six sections, all raised to 4.45 m in their day, and levelled every third spring."""
    sections = []
    for name, year, rate in zip("ABCDEF", (1978, 1984, 1988, 1993, 1999, 2004), DIKE_RATES, strict=True):
        process = br.GammaProcess(mean_rate=rate, shape_rate=0.8, initial_level=4.45, direction="falling")
        installed, dates = (
            pd.Timestamp(year, 10, 1),
            pd.to_datetime([f"{y}-05-15" for y in range(2026, year, -3)][::-1]),
        )
        levels = process.sample((dates - installed).days / 365.25, seed=rng)[0].round(3)
        columns = {"section": name, "installed": installed, "date": dates, "crest above MSL (m)": levels}
        sections.append(pd.DataFrame(columns))
    return pd.concat(sections)


def storm_peaks(rng: np.random.Generator) -> pd.DataFrame:
    """A century of storms on a sea that rises by 2 mm a year: those that passed 2.2 m."""
    years = np.sort(rng.uniform(0, 100, rng.poisson(100 * 8)))
    levels = 2.05 + 0.002 * (years - 100) + stats.genpareto(-0.14, scale=0.29).rvs(years.size, rng)
    dates = pd.Timestamp(1926, 1, 1) + pd.to_timedelta(np.floor(years * 365.25), "D")
    peaks = (
        pd.Series(levels.round(3), dates.rename("date"), name="storm peak above MSL (m)")
        .groupby("date")
        .max()
    )
    return peaks[peaks > 2.2].reset_index()


if __name__ == "__main__":
    crest_levels(np.random.default_rng(3)).to_csv(EXAMPLES / "settlement/crest_levels.csv", index=False)
    dike_surveys(np.random.default_rng(1)).to_csv(EXAMPLES / "dike/simulated_crests.csv", index=False)
    storm_peaks(np.random.default_rng(1)).to_csv(EXAMPLES / "dike/simulated_storms.csv", index=False)
