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

COVARIATES = {
    "gaas_laser": [],
    "terminal_crack": [],
    "alloy_a": [],
    "carbon_resistor": ["celsius"],
    "conveyor_belt": ["belt", "position"],
    "ltpp_iri": ["state"],
}
PROBABILITIES = np.array([0.05, 0.5, 0.95])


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


def split(frame: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    units = frame.groupby("unit")
    count = units["time"].transform("size")
    hidden = (count >= 4) & (units.cumcount() >= count - count // 3)
    return frame[~hidden], frame[hidden]


def straight_lines(seen: pd.DataFrame, hidden: pd.DataFrame) -> np.ndarray:
    rows = []
    for unit, at in zip(hidden["unit"], hidden["time"], strict=True):
        age, value = seen.loc[seen["unit"] == unit, ["time", "value"]].to_numpy().T
        line, count = np.polyfit(age, value, 1), age.size
        variance = np.sum((value - np.polyval(line, age)) ** 2) / (count - 2)
        variance *= 1 + 1 / count + (at - age.mean()) ** 2 / (count * age.var())
        rows.append(np.polyval(line, at) + np.sqrt(variance) * stats.t.ppf(PROBABILITIES, count - 2))
    return np.array(rows)


def pooled_wiener(seen: pd.DataFrame, hidden: pd.DataFrame) -> np.ndarray:
    units = seen.groupby("unit")[["time", "value"]]
    steps = units.diff().query("time > 0")
    drift = steps["value"].sum() / steps["time"].sum()
    variance = np.mean((steps["value"] - drift * steps["time"]) ** 2 / steps["time"])
    age, value = units.last().loc[hidden["unit"]].to_numpy().T[..., None]
    ahead = hidden[["time"]].to_numpy() - age
    return value + drift * ahead + np.sqrt(variance * ahead) * stats.norm.ppf(PROBABILITIES)


def pinball(quantiles: np.ndarray, hidden: pd.DataFrame) -> float:
    miss = hidden[["value"]].to_numpy() - quantiles
    return float(np.mean(np.maximum(PROBABILITIES * miss, (PROBABILITIES - 1) * miss)))


def score(name: str) -> dict[str, float]:
    seen, hidden = split(readings(name))
    began = time.perf_counter()
    fit = br.GammaProcessModel(covariates=COVARIATES[name]).fit(br.Inspections.from_frame(seen), seed=1)
    ours = fit.forecast(hidden)[["q05", "q50", "q95"]].to_numpy()
    losses = {
        "bayesrel": pinball(ours, hidden),
        "lines": pinball(straight_lines(seen, hidden), hidden),
        "Wiener": pinball(pooled_wiener(seen, hidden), hidden),
    }
    return losses | {
        "ratio": losses["bayesrel"] / min(losses["lines"], losses["Wiener"]),
        "coverage": hidden["value"].between(ours[:, 0], ours[:, 2]).mean(),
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
