"""Findings as the likelihood needs them: periods between inspections, and the defects of each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayesrel.data.findings import Findings
from bayesrel.errors import InputError
from bayesrel.numerics.arrays import Floats, Indices

MOST_DEPTHS = 5_000
MOST_INSPECTIONS = 5_000
_BARELY = 0.005
"""The growth, as a share of the detection level, of a depth that was rounded to that level."""


@dataclass(frozen=True)
class Record:
    """Times are the structure's ages."""

    edges: Floats
    """The start, then each inspection."""
    counts: Floats
    """By period, the defects whose time of occurrence is unknown."""
    occurrences: Floats
    """The known times, in order."""
    periods: Indices
    growths: Floats
    """The period, in order, and the depth beyond the detection level of each measured defect of unknown
    age."""
    known_ages: Floats
    known_growths: Floats
    """The same for those of known age."""
    notes: tuple[str, ...]
    cautions: tuple[str, ...]

    @classmethod
    def of(cls, data: Findings, detection_level: float) -> Record:
        if not isinstance(data, Findings):
            raise InputError(
                "data must be Findings, from read_findings or Findings.from_frame; got "
                f"{type(data).__name__}."
            )
        table, notes, cautions = data._table, [], []
        time, occurred = (data._age_at(table[name].to_numpy()) for name in ("time", "occurred"))
        count, growth = table["count"].to_numpy(), table["depth"].to_numpy() - detection_level
        start = float(data._age_at(data.start))
        if (shallow := growth < 0).any():
            row = int(shallow.argmax())
            raise InputError(
                f"{data._locate(row)}: a depth of {table['depth'].iloc[row]:g} is under detection_level, "
                f"{detection_level:g}. Check the unit of measure; lower the level, or set the count to 0 "
                "and leave the depth out."
            )
        if (barely := growth == 0).any():
            growth = np.where(barely, _BARELY * detection_level, growth)
            notes.append(f"Depths equal to the detection level are taken as {_BARELY:.1%} beyond it.")
        inside = (time > start) & ~(occurred <= start)
        if lost := int(count[~inside].sum()):
            cautions.append(
                f"{lost:,} of the defects ({data._locate(int(((count > 0) & ~inside).argmax()))}) are not "
                "used, since nothing says over what time they appeared. Give start (--start), the time at "
                "which there were none."
            )
        if data.dated and data._start is None and data._installed is None:
            notes.append("No start was given (--start), so the record begins at the first inspection.")
        edges = np.union1d([start], time)
        period = np.searchsorted(edges, time) - 1
        timed, measured = inside & ~np.isnan(occurred), inside & ~np.isnan(growth)
        untimed = inside & ~timed
        if measured.sum() > MOST_DEPTHS or edges.size > MOST_INSPECTIONS + 1:
            raise InputError(
                f"There are {measured.sum():,} depths and {len(data):,} inspections; the limits are "
                f"{MOST_DEPTHS:,} and {MOST_INSPECTIONS:,}. Use the latest part of the record, with "
                "its start."
            )
        return cls(
            edges,
            np.bincount(period[untimed], count[untimed], edges.size - 1).astype(float),
            np.sort(occurred[timed]),
            period[measured & untimed],
            growth[measured & untimed],
            (time - occurred)[measured & timed],
            growth[measured & timed],
            tuple(notes),
            tuple(cautions),
        )

    @property
    def span(self) -> float:
        return float(self.edges[-1] - self.edges[0])

    @property
    def defects(self) -> int:
        return int(self.counts.sum()) + self.occurrences.size

    @property
    def depths(self) -> int:
        return self.growths.size + self.known_growths.size

    def trend(self) -> float:
        """Laplace's test: standard normal at a constant rate, and positive if defects come ever faster."""
        times = np.append((self.edges[1:] + self.edges[:-1]) / 2, self.occurrences)
        counts = np.append(self.counts, np.ones(self.occurrences.size))
        grouped = (self.span**2 - np.sum(np.diff(self.edges) ** 3) / self.span) / 12
        variance = self.counts.sum() * grouped + self.occurrences.size * self.span**2 / 12
        lateness = counts @ (times - self.edges[[0, -1]].mean())
        return float(lateness / np.sqrt(variance)) if variance > 1e-9 * self.span**2 else 0.0
