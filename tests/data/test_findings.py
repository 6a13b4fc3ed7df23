import re

import numpy as np
import pandas as pd
import pytest

import bayesrel as br


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "holes.csv").write_text(text, encoding=encoding)
        return br.read_findings(tmp_path / "holes.csv", **options)

    return read


def test_a_dutch_spreadsheet(read):
    text = "Kuilen Roompot\n\ndatum;aantal;diepte (m)\n14-06-2015;0;\n20-06-2016;1;3,45\n20-06-2016;2;\n"
    found = read(text, "utf-16", start="2014-06-14")
    assert found.to_frame()["count"].tolist() == [0, 1, 2]
    assert found.to_frame()["depth"].tolist() == pytest.approx([np.nan, 3.45, np.nan], nan_ok=True)
    assert (len(found), found.defects) == (2, 3)
    assert found._age_at(found.end) == pytest.approx(737 / 365.25)


def test_a_row_without_a_depth_is_a_quiet_inspection_and_says_so(read):
    found = read("age,depth\n1,\n2,3.5\n2,4\n3,none\n")
    assert found.to_frame()["count"].tolist() == [0, 1, 1, 0]
    assert any("as nothing found" in note for note in found.notes)


def test_occurrences_alone_end_the_record(read):
    found = read("occurred\n1.5\n4\n")
    assert (found.defects, found.end) == (2, 4)
    assert "quiet time since" in found.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,count\n1,2.5\n", "not a number of defects"),
        ("age,count\n1,-1\n", "not a number of defects"),
        ("age,count\n1,\n2,1\n", "Enter 0"),
        ("age,count,depth\n1,3,4.5\n", "describes one defect"),
        ("age,depth\n1,-4\n", "negative"),
        ("age,depth\n1,n/a\n2,3\n", "Add a count column"),
        ("age,occurred\n1,2\n", "after the inspection"),
        ("age,count\n1,2\nTotal,2\n", "not an inspection"),
        ("age,wall\n1,2\n", "--count-column"),
        ("age,holes,pits\n1,2,3\n", "could each be"),
    ],
)
def test_what_cannot_be_findings_is_refused(read, text, message):
    with pytest.raises(br.InputError, match=re.escape(message)):
        read(text)


def test_combining_counts_an_inspection_once_and_refuses_a_contradiction():
    def findings(ages, counts, **options):
        return br.Findings.from_frame(pd.DataFrame({"age": ages, "count": counts}), **options)

    held = findings([1, 2], [0, 3])
    assert held.combine(findings([2, 2, 3], [1, 2, 4])).defects == 7
    assert held.combine(findings([3], [4], start=2)).start == 0
    with pytest.raises(br.InputError, match="already held"):
        held.combine(findings([2], [4]))
    with pytest.raises(br.InputError, match="leave that start out"):
        held.combine(findings([9], [4], start=5))
    with pytest.raises(br.InputError, match="has dates"):
        held.combine(br.Findings.from_frame(pd.DataFrame({"date": ["2020-01-15"], "count": [1]})))
