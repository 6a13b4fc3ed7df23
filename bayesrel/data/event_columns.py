"""What a column about repairs holds: events in words, flags or dates, or a counter."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.data import event_words as words
from bayesrel.data.before_after import wear_direction
from bayesrel.data.event_words import FLAG, NOTHING, REPAIR, REPLACEMENT, UNKNOWN, WITHOUT_REPAIRS
from bayesrel.data.layout import Layout
from bayesrel.data.record import Places, count_of, events_at, moments
from bayesrel.data.restarts import split_runs
from bayesrel.data.settings import Settings
from bayesrel.data.tables.cells import as_text, is_figure, is_missing, objects
from bayesrel.data.tables.column import Column, Mask
from bayesrel.data.tables.options import ask_column
from bayesrel.data.times import holds_dates, read_installed
from bayesrel.errors import InputError, some_of

_MOST_REPAIRS = 100
"""Beyond this a number is a cost or a code, unless its header says that it counts."""


@dataclass
class EventReader:
    """Gathers what the columns about repairs say of a table's rows."""

    layout: Layout
    rows: pd.DataFrame
    """With NaN for a value or time that is not given."""
    settings: Settings
    notes: list[str]
    labels: NDArray[np.object_] | None = None
    counter: str = ""
    idle: set[str] = field(default_factory=set)
    """The headers of the columns that turned out to be about something else."""

    def read(self) -> tuple[NDArray[np.int32], pd.DataFrame]:
        """Each row's run, and the events."""
        self._kinds = np.zeros(len(self.rows), np.int8)
        self._headers = self.rows["column"].to_numpy(object, copy=bool(self.layout.events))
        self._dated: list[pd.DataFrame] = []
        for column in self.layout.events:
            if not column.missing.all() and (reason := self._read_column(column)):
                if self.settings.repairs:
                    self._refuse(column, ~column.missing, f"cannot be read as a repair, since {reason}")
                self.idle.add(column.name)
                self.notes.append(f"{column.source}: read no repairs from {column.name!r}, since {reason}.")
        rows = self.rows.assign(column=self._headers) if self._kinds.any() else self.rows
        runs, events = split_runs(rows, self._kinds, self.notes)
        return runs, pd.concat([events, *self._dated], ignore_index=True)

    def _read_column(self, column: Column) -> str | None:
        """Returns why it is about something else, if it plainly is."""
        name, filled = column.name, ~column.missing
        cells = [cell for cell in column.distinct if not is_missing(cell)]
        if holds_dates(column) or _are_years(cells, name, self.rows):
            return self._read_dates(column)
        if self.layout.row_per_unit and name != self.layout.value_label:
            return "a row per unit does not say when they were"
        if all(map(is_figure, cells)) and not {as_text(cell) for cell in cells} <= {"0", "1"}:
            return self._read_numbers(column)
        meanings = np.array([words.meaning(cell) for cell in column.distinct], np.int8)[column.codes]
        may_count = self.settings.repairs or words.names_counter(name)
        if may_count and (meanings[filled] == UNKNOWN).all() and self._labels_units(column):
            self._take_counter(column, objects(as_text(cell).casefold() for cell in column.distinct))
            return None
        if (unknown := meanings == UNKNOWN).any():
            describes = unknown.all() and (words.is_vague(name) or not self._changes(column).any())
            if describes and not self.settings.repairs:
                return "it names none"
            found = some_of([repr(as_text(cell)[:40]) for cell in column.take(unknown).distinct])
            self._refuse(column, unknown, f"is not a known event (found: {found})")
        yes, no = column.where(words.is_yes), column.where(words.is_no)
        if (yes | no)[filled].all() and self._is_counter(column, yes, no):
            self._take_counter(column, np.where(column.test(words.is_yes), "1", "0").astype(object))
        else:
            kind = REPLACEMENT if words.means_replacement(name) else REPAIR
            self._take_events(column, np.where(meanings == FLAG, kind, meanings).astype(np.int8))
        return None

    def _take_events(self, column: Column, kinds: NDArray[np.int8]) -> None:
        column.refuse(
            (kinds > NOTHING) & self.rows["time"].isna().to_numpy(),
            "has no time in its row. Enter when the work was done.",
        )
        self._kinds = np.maximum(self._kinds, kinds)
        self._headers[kinds > NOTHING] = column.name
        self._note(column, kinds)

    def _read_dates(self, column: Column) -> str | None:
        if self.rows["time"].dtype.kind != "M":
            return "it holds dates, and the times are ages"
        if words.is_vague(column.name) and not self.settings.repairs:
            asked = ask_column("repairs", column.name)
            return f"its dates may be of anything. If they are of repairs, pass {asked}"
        dates = read_installed(column, self.settings, self.notes, beside=[self.layout.time])
        rows = self.rows.assign(time=dates, column=column.name)[~np.isnat(dates)]
        rows = rows.drop_duplicates(["unit", "time"])
        replaces = words.means_replacement(column.name)
        self._dated.append(events_at(rows, replaces, "column"))
        self._note(column, np.full(len(rows), REPLACEMENT if replaces else REPAIR))
        return None

    def _read_numbers(self, column: Column) -> str | None:
        texts = pd.Series([as_text(cell).replace(",", ".") for cell in column.distinct], dtype=object)
        numbers = pd.to_numeric(texts, errors="coerce").to_numpy(float)
        given = numbers[~column.test(is_missing)]
        sure = bool(self.settings.repairs) or words.names_counter(column.name)
        if np.isnan(given).any() and sure:
            self._take_counter(column, texts.str.casefold().to_numpy(object))
            return None
        if (
            not np.isfinite(given).all()
            or (given % 1 != 0).any()
            or (not sure and given.max() > _MOST_REPAIRS)
        ):
            return "its numbers are not counts"
        if not self.settings.repairs and words.is_vague(column.name):
            before, after = self._steps(~column.missing, by_row=self.rows["time"].dtype.kind != "M")
            change = numbers[column.codes[after]] - numbers[column.codes[before]]
            if len(change) and ((change != 0).all() or (change < 0).mean() > 0.1):
                return "its numbers do not step up now and then, as a count of repairs would"
        self._take_counter(column, objects(map(as_text, numbers.tolist())))
        return None

    def _is_counter(self, column: Column, yes: Mask, no: Mask) -> bool:
        """Whether a 1 says that the unit has been repaired once, and not that it is repaired now."""
        if words.names_counter(column.name):
            return True
        read = self.rows["value"].notna().to_numpy()
        before, after = self._steps(read, by_row=self._may_restart(yes))
        if (yes[before] & ~yes[after]).any() or (
            yes & ~read & ~np.isin(self._unit, self._unit[yes & read])
        ).any():
            return False
        stays, turns = yes[before] & yes[after], ~yes[before] & yes[after]
        if not stays.any() and (words.names_flags(column.name) or (not no.any() and turns.any())):
            return False
        values = self.rows["value"].to_numpy()
        steps = values[after] - values[before]
        worn = steps * wear_direction(steps[~yes[after]], steps[turns])
        plain = (worn[turns] < 0).all() and (worn[stays] > 0).all()
        if not plain and (stays.sum() < 3 or np.median(worn[stays]) < 0):
            column.fail(
                int(after[stays if stays.any() else turns][0]),
                "may mark a repair in this row, or may count one made earlier. For repairs in their rows, "
                f"write 'repair' or 'replaced' there. For a counter, head the column '{column.name} count'.",
            )
        return True

    def _may_restart(self, codes: NDArray) -> bool:
        """Whether ages fall down the table only where these codes change, so that the rows' order counts."""
        if self.rows["time"].dtype.kind == "M":
            return False
        before, after = self._steps(self.rows["value"].notna().to_numpy(), by_row=True)
        time = self.rows["time"].to_numpy()
        return bool((codes[before] != codes[after])[time[after] < time[before]].all())

    def _take_counter(self, column: Column, labels: NDArray[np.object_]) -> None:
        if self.counter:
            raise InputError(
                f"{column.source}: columns {self.counter!r} and {column.name!r} could each count the "
                f"repairs. Choose one, as in {ask_column('repairs', column.name)}."
            )
        given = pd.Series(labels[column.codes], dtype=object).mask(column.missing, None)
        self.labels, self.counter = self._filled(given).to_numpy(object), column.name
        if not words.names_counter(column.name) and not self._changes(column).any():
            self.idle.add(column.name)  # It may say which units were ever repaired.
        self._steps_after_last_reading(column)
        self.notes.append(
            f"{column.source}: took {column.name!r} as a counter that moves on after each repair."
        )

    def _filled(self, labels: pd.Series) -> pd.Series:
        """An empty cell repeats the label before it."""
        if not labels.isna().any():
            return labels
        by_row = self._may_restart(pd.factorize(labels.groupby(self._unit).ffill())[0])
        order = np.argsort(self._unit if by_row else moments(self.rows), kind="stable")
        unit = self._unit[order]
        labels = labels.take(order).groupby(unit).ffill()
        # If no unit starts with a label, the first one marks the first repair.
        unstarted = labels[np.diff(unit, prepend=-1) != 0].isna().all() and not (labels == "0").any()
        return (labels.fillna("0") if unstarted else labels.groupby(unit).bfill()).sort_index()

    def _steps_after_last_reading(self, column: Column) -> None:
        """A step in a row with no value, which no reading shows yet, is an event at that row's time."""
        rows = self.rows.assign(label=self.labels)
        read = rows["value"].notna()
        if read.all():
            return
        ended = rows["time"].where(read).groupby(rows["unit"]).transform("max")
        shown = read.groupby([rows["unit"], rows["label"]], dropna=False).transform("any")
        late = rows[(rows["time"] > ended) & ~shown].sort_values("time").drop_duplicates(["unit", "label"])
        self._kinds[late.index] = REPLACEMENT if words.means_replacement(column.name) else REPAIR

    def _labels_units(self, column: Column) -> bool:
        """Whether words are labels, given for every reading, and none comes back after another."""
        read = self.rows["value"].notna().to_numpy()
        if (column.missing & read).any():
            return False
        distinct = pd.DataFrame({"unit": self._unit, "label": column.codes})[read].drop_duplicates()
        fewest = len(distinct) - distinct["unit"].nunique()
        steps = (self._steps(read, by_row=by_row) for by_row in (True, False))
        return any((column.codes[before] != column.codes[after]).sum() == fewest for before, after in steps)

    def _changes(self, column: Column) -> Mask:
        before, after = self._steps(~column.missing, by_row=True)
        return column.codes[before] != column.codes[after]

    def _steps(self, chosen: Mask, *, by_row: bool) -> tuple[Places, Places]:
        """The pairs of these rows that follow each other within a unit, in the table or in time."""
        places = np.flatnonzero(chosen)
        places = places[np.argsort((self._unit if by_row else moments(self.rows))[places], kind="stable")]
        linked = self._unit[places[1:]] == self._unit[places[:-1]]
        return places[:-1][linked], places[1:][linked]

    @property
    def _unit(self) -> Places:
        return self.rows["unit"].to_numpy()

    def _note(self, column: Column, kinds: NDArray) -> None:
        counts = {"repair": (kinds == REPAIR).sum(), "replacement": (kinds == REPLACEMENT).sum()}
        found = " and ".join(count_of(count, kind) for kind, count in counts.items() if count)
        self.notes.append(f"{column.source}: read {found or 'no repairs'} from {column.name!r}.")

    def _refuse(self, column: Column, bad: Mask, problem: str) -> NoReturn:
        column.fail(
            int(bad.argmax()),
            f"{problem}. Write 'repair' or 'replaced' where the wear was undone and leave the other cells "
            f"empty or, {WITHOUT_REPAIRS}.",
        )


def _are_years(cells: list, header: str, rows: pd.DataFrame) -> bool:
    dated = rows["time"].dtype.kind == "M" and not words.names_counter(header)
    return dated and all(re.fullmatch(r"(18|19|20|21)\d\d", as_text(cell)) for cell in cells)
