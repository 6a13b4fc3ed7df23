"""Forecasts of published readings that were hidden, beside two simple rivals.

    BAYESREL_REFERENCE_DATA=folder python benchmarks/forecasts.py [SET ...]

The folder holds SET/data.csv for each set. The last third of each unit with four readings or more is
hidden. The score is the pinball loss at 5, 50 and 95%.
"""

import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import bayesrel as br
from bayesrel.inference.checking.baselines import pinball, pooled_wiener, straight_lines
from bayesrel.inference.checking.holdout import Holdout

COVARIATES = {
    "gaas_laser": [],
    "terminal_crack": [],
    "alloy_a": [],
    "carbon_resistor": ["celsius"],
    "conveyor_belt": ["belt", "position"],
    "ltpp_iri": ["state"],
}


def readings(name: str) -> pd.DataFrame:
    frame = pd.read_csv(Path(os.environ["BAYESREL_REFERENCE_DATA"]) / name / "data.csv", dtype={"unit": str})
    if name == "ltpp_iri":
        # The date of construction is not on every row. A section that has none counts from its first visit.
        dates = frame[["time", "construction_date"]].apply(pd.to_datetime)
        built = dates.groupby(frame["unit"]).transform("min").min(axis=1)
        frame["time"] = (dates["time"] - built).dt.days / 365.25
        frame["unit"] += "/" + frame["construction_no"].astype(str)
    return frame[["unit", "time", "value", *COVARIATES[name]]].sort_values(
        ["unit", "time"], ignore_index=True
    )


def score(name: str) -> dict[str, float]:
    # Unlike `br.backtest`, this also scores the readings after a drop that the model takes for a repair.
    data = br.Inspections.from_frame(readings(name))
    holdout = Holdout.later(data)
    hidden, values = holdout.ahead, data.values[holdout.ahead]
    asked = pd.DataFrame({"unit": data.units[data._unit_index[hidden]], "time": data.times[hidden]})
    began = time.perf_counter()
    fit = br.GammaProcessModel(covariates=COVARIATES[name]).fit(data._select(holdout.seen), seed=1)
    ours = fit.forecast(asked)[["q05", "q50", "q95"]].to_numpy()
    losses = {
        "bayesrel": pinball(ours, values).mean(),
        "lines": pinball(straight_lines(data, holdout, hidden), values).mean(),
        "Wiener": pinball(pooled_wiener(data, holdout, hidden), values).mean(),
    }
    return losses | {
        "ratio": losses["bayesrel"] / min(losses["lines"], losses["Wiener"]),
        "coverage": np.mean((ours[:, 0] <= values) & (values <= ours[:, 2])),
        "seconds": time.perf_counter() - began,
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", br.BayesrelWarning)
    warnings.simplefilter("default", br.ConvergenceWarning)
    table = pd.DataFrame({name: score(name) for name in sys.argv[1:] or COVARIATES}).T
    print(table.to_string(float_format=lambda x: f"{x:.3g}"))
    print(f"Geometric mean ratio {stats.gmean(table['ratio']):.3f} (target: at most 0.9)")
    print(f"Highest ratio {table['ratio'].max():.3f} (target: at most 1.1)")
    print(f"Mean coverage {table['coverage'].mean():.1%} (target: 80 to 97%)")
