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
        (DATES + "A,2004-01-01,1,2000-01-01", DATES + "A,2008-01-01,2,2001-01-01", "2001-01-01 is a second"),
        (DATES + "A,2004-01-01,1,2000-01-01", "unit,date,wear\nB,2008-01-01,2", "no installed date for 'B'"),
        (DATES + "A,2004-01-01,1,2000-01-01", "unit,date,wear\nA,1999-01-01,0", "before it was installed"),
    ],
)
def test_readings_that_do_not_fit_are_refused(read, held, new, message):
    held, new = read(held), read(new)
    with pytest.raises(InputError, match=message):
        held.combine(new)


EVENTS = "unit,age,wear,event\n"


@pytest.mark.parametrize(
    ("held", "new", "spell_index", "ages"),
    [
        (EVENTS + "A,1,1,\nA,2,2,", EVENTS + "A,3,0,replaced", [0, 0, 1], [1, 2, 0]),
        (EVENTS + "A,1,1,\nA,2,2,", EVENTS + "A,2,0,repair", [0, 0, 1], [1, 2, 2]),
        (EVENTS + "A,0,0,\nA,2,2,", EVENTS + "A,0,0,replaced\nA,1,1,", [0, 0, 1, 1], [0, 2, 0, 1]),
        (EVENTS + "A,2,2,\nA,3,,replaced", "unit,age,wear\nA,1,1", [0, 1], [2, 1]),
        (EVENTS + "A,1,1,\nA,3,1,", EVENTS + "A,2,,replaced", [0, 1], [1, 1]),
        ("unit,age,wear,spell\nA,5,2,1\nA,1,1,2", "unit,age,wear\nA,2,2", [0, 1, 1], [5, 1, 2]),
        (DATES + "A,2004-01-01,1,2000-01-01", DATES + "A,2012-01-01,1,2008-01-01", [0, 1], [4, 4]),
    ],
)
def test_events_between_two_tables(read, held, new, spell_index, ages):
    both = read(held).combine(read(new))
    assert (both._spell_index.tolist(), both.ages.tolist()) == (spell_index, ages)


def test_repeats_count_as_often_as_one_table_lists_them(read):
    held = read(AGES + "A,1,2\nA,1,2\nA,1,3\n")
    assert held.combine(read(AGES + "A,1,2\n")).values.tolist() == [2, 2, 3]
    both = held.combine(read(AGES + "A,1,2\nA,1,2\nA,1,2\nA,1,3\nA,1,4\n"))
    assert sorted(both.values) == [2, 2, 2, 3, 4]
    with pytest.raises(InputError, match="reads <3"):
        held.combine(read(AGES + "A,1,<3\n"))


def test_noise_and_covariates_carry_over(read):
    held = read("unit,age,wear,noise,Soil,load,size\nA,1,1,0.2,clay,1,6\n")
    both = held.combine(read("unit,age,wear,soil,load,size\nA,2,2,,2,\nB,1,1,CLAY,1,6b\n"))
    assert both._noise.tolist() == [0.2, 0.2, 0.2]
    assert [both._covariate(name).tolist() for name in ("soil", "size")] == [["clay", "clay"], ["6", "6b"]]
    with pytest.raises(InputError, match="changes within unit 'A': it is '2'"):
        both._covariate("load")
