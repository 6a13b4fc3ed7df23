"""Write the simulated data that the package bundles. Run it from the root of the checkout."""

from pathlib import Path

import numpy as np
import pandas as pd

import bayesrel as br

EXAMPLES = Path("bayesrel/data/examples")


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


if __name__ == "__main__":
    crest_levels(np.random.default_rng(3)).to_csv(EXAMPLES / "settlement/crest_levels.csv", index=False)
