import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fertutils import parity

CLOCKS = ["age", "parity", "years_since_birth", "birth"]


def woman(name="a", born="1980-03", interview="2003-08", children=(), weight=1.0, **covariates):
    columns = {"woman_id": name, "woman_birth": born, "interview": interview, "weight": weight}
    return pd.DataFrame(columns | {"child_birth": list(children) or [None]} | covariates)


def together(*women):
    return pd.concat(women, ignore_index=True)


def years(histories):
    return list(parity.person_years(histories)[CLOCKS].itertuples(index=False, name=None))


def test_a_child_at_17_and_twins_at_20():
    assert years(woman(children=["2000-06", "1997-11", "2000-06"])) == [
        (15, 0, 0, 0),
        (16, 0, 0, 0),
        (17, 0, 0, 1),
        (18, 1, 1, 0),
        (19, 1, 2, 0),
        (20, 1, 3, 1),
        (21, 3, 1, 0),
        (22, 3, 2, 0),
    ]


def test_two_births_in_one_year_of_age_are_one_event():
    histories = woman(interview="1997-03", children=["1995-03", "1996-02"])
    assert years(histories) == [(15, 0, 0, 1), (16, 2, 1, 0)]


def test_a_birth_before_15_sets_parity_and_one_in_the_unfinished_year_is_unseen():
    histories = woman(interview="1997-02", children=["1993-05", "1997-01"])
    assert years(histories) == [(15, 1, 2, 0)]


def test_time_since_birth_stops_at_11_and_records_at_44():
    rows = years(woman(born="1950-01", interview="2010-01", children=["1970-06", "1996-01"]))
    assert [duration for _, _, duration, _ in rows] == [0] * 6 + list(range(1, 12)) + [11] * 13
    assert rows[-1] == (44, 1, 11, 0)


def test_each_record_carries_its_womans_cohort_weight_and_covariates():
    histories = together(
        woman("a", "1980-12", "1997-12", ["1996-01", "1997-01"], 2.5, region="N", sex=["f", "m"]),
        woman("b", "1981-01", "1997-12", weight=0.5, region="S"),
    )
    records = parity.person_years(histories).drop(columns=CLOCKS)
    assert records.to_dict("list") == {
        "woman_id": ["a", "a", "b"],
        "cohort": [1980, 1980, 1981],
        "weight": [2.5, 2.5, 0.5],
        "region": ["N", "N", "S"],
    }


lives = st.tuples(st.integers(190, 700), st.lists(st.integers(144, 600), max_size=7))


@given(st.lists(lives, min_size=1, max_size=4), st.randoms(use_true_random=False))
def test_records_equal_a_plain_walk_through_each_life(women, random):
    born, tables, expected = pd.Period("1950-07", "M"), [], []
    for number, (interview, births) in enumerate(women):
        births = [month for month in births if month <= interview]
        dates = [str(born + month) for month in births]
        tables.append(woman(number, str(born), str(born + interview), dates))
        for age in range(15, min(interview // 12, 45)):
            earlier = [month // 12 for month in births if month // 12 < age]
            duration = min(age - max(earlier), 11) if earlier else 0
            event = any(month // 12 == age for month in births)
            expected.append([number, age, min(len(earlier), 3), duration, event])
    shuffled = together(*tables).sample(frac=1, random_state=random.randrange(100))
    records = parity.person_years(shuffled)[["woman_id", *CLOCKS]]
    assert sorted(records.to_numpy().tolist()) == expected


FAULTS = {
    "a child born before the mother": woman("b", children=["1979-01"]),
    "a child born after the interview": woman("b", children=["2003-09"]),
    "a missing date": woman("b", born=None),
    "a missing or negative weight": woman("b", weight=-1.0),
    "an interview before the woman's birth": woman("b", interview="1970-01"),
    "her own dates or weight differing between rows": woman(children=["2001-01"], weight=2.0),
}


@pytest.mark.parametrize("reason", FAULTS)
def test_an_impossible_history_is_named_by_row_or_counted(reason):
    histories = together(woman(children=["2000-01"]), FAULTS[reason], woman("c"))
    with pytest.raises(ValueError, match=f"Row 1 .* has {reason}"):
        parity.person_years(histories)
    sample, excluded = parity.select_sample(histories)
    assert excluded[excluded > 0].to_dict() == {reason: 1}
    assert sample["woman_id"].nunique() == histories["woman_id"].nunique() - 1


def test_each_excluded_woman_is_counted_once_under_her_first_reason():
    histories = together(
        woman("kept", children=["1992-03"], education=1),
        woman("too early", children=["1992-02", "2000-01"], weight=0.0, education=1),
        woman("too young", interview="1996-02", education=1),
        woman("too old", born="1940-01", education=1),
        woman("unknown", education=np.nan),
    )
    sample, excluded = parity.select_sample(histories, cohorts=(1945, 1992))
    assert list(sample["woman_id"]) == ["kept"]
    assert excluded[excluded > 0].to_dict() == {
        "a birth before age 12": 1,
        "no completed year at age 15": 1,
        "born outside 1945-1992": 1,
        "education unknown": 1,
    }
