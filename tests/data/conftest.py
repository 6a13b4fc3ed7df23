import numpy as np
import openpyxl
import pandas as pd
import pytest

from bayesrel.data.reader import read_inspections


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as the file wear.csv."""

    def read(content, **options):
        path = tmp_path / "wear.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_inspections(path, **options)

    return read


@pytest.fixture
def save_workbook(tmp_path):
    """Save rows, by sheet name, as wear.xlsx. `edit` is given the workbook first."""

    def save(edit=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(book)
        book.save(tmp_path / "wear.xlsx")
        return tmp_path / "wear.xlsx"

    return save


@pytest.fixture(scope="session")
def rows():
    """Readings as (unit, time, value), with dates as text."""

    def rows(data):
        times = (
            [str(t).removesuffix("T00:00:00") for t in data.times.astype("M8[s]")]
            if data.dated
            else data.times
        )
        return list(zip(data.units[data._unit_index], times, data.values, strict=True))

    return rows


@pytest.fixture(scope="session")
def assert_same():
    """Two sets of readings agree in all but their notes and where they came from."""

    def assert_same(one, other):
        assert list(one.units) == list(other.units)
        for name in ("_unit_index", "_spell_index", "times", "values", "_bounds", "_noise", "ages"):
            np.testing.assert_array_equal(getattr(one, name), getattr(other, name), name)
        for name, values in vars(one._spells).items():
            np.testing.assert_array_equal(values, getattr(other._spells, name), name)
        pd.testing.assert_frame_equal(*(pd.DataFrame(dict(d._record.covariates)) for d in (one, other)))

    return assert_same
