import pytest

from bayesrel.errors import InputError

AGES = "unit,age (h),wear (mm)\n"
DATES = "unit,date,wear,installed\n"


def test_two_batches_equal_one_and_a_resent_reading_counts_once(read, rows):
    both = read(AGES + "B,1,2\nB,2,3\n").combine(read(AGES + "B,2,3\nB,3,4\nA,1,1\n"))
    assert rows(both) == rows(read(AGES + "A,1,1\nB,1,2\nB,2,3\nB,3,4\n"))
    assert "1 of its 3 readings were already held" in both.notes[0]


def test_installed_date_carries_over(read):
    both = read(DATES + "A,2004-01-01,1,2000-01-01").combine(read("unit,date,wear\nA,2008-01-01,2"))
    assert both.ages.tolist() == [4, 8]


@pytest.mark.parametrize(
    ("held", "new", "message"),
    [
        (AGES + "A,1,2", AGES + "A,1,3", "reads 3.0 at 1, but 2.0 is already held"),
        (AGES + "A,1,2", "unit,age (h),wear (in)\nA,2,3", "is in in, but"),
        (AGES + "A,1,2", "unit,days,wear (mm)\nA,2,3", "is in days, but"),
        (AGES + "A,1,2", "unit,date,wear\nA,2020-01-01,3", "holds dates, but"),
        (AGES + "A,1,2", "age,wear\n2,3", "has no unit column"),
        (DATES + "A,2004-01-01,1,2000-01-01", DATES + "A,2008-01-01,2,2001-01-01", "was installed on 2001"),
        (DATES + "A,2004-01-01,1,2000-01-01", "unit,date,wear\nB,2008-01-01,2", "no installed date for 'B'"),
        (DATES + "A,2004-01-01,1,2000-01-01", "unit,date,wear\nA,1999-01-01,0", "before it was installed"),
    ],
)
def test_readings_that_do_not_fit_are_refused(read, held, new, message):
    held, new = read(held), read(new)
    with pytest.raises(InputError, match=message):
        held.combine(new)
