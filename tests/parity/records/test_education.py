import numpy as np
import pandas as pd
import pytest

from fertutils import data, parity


def women(*rows):
    """Each row is her age at interview, age at first birth, level, weight, and if she studies."""
    age, mother_at, level, weight, studying = zip(*rows, strict=True)
    born = [2010 - years for years in age]
    children = [at and f"{year + at}-01" for year, at in zip(born, mother_at, strict=True)]
    return pd.DataFrame(
        {
            "woman_id": range(len(rows)),
            "woman_birth": [f"{year}-01" for year in born],
            "interview": "2010-06",
            "child_birth": children,
            "weight": weight,
            "education": level,
            "in_education": studying,
        }
    )


def test_a_student_takes_the_level_of_a_donor_who_was_like_her():
    donors = [(30, 17, 2, 1, False), (30, 28, 4, 1, False), (30, None, 1, 1, False)]
    too_old_to_give = (40, None, 3, 1000, False)
    mother, childless, leaver = (
        (19, 18, 2, 1, True),
        (19, None, 2, 1, True),
        (19, None, 2, 1, False),
    )
    imputed = parity.impute_education(women(*donors, too_old_to_give, mother, childless, leaver))
    assert list(imputed["education"]) == [2, 4, 1, 3, 2, 4, 2]
    assert list(imputed["imputed"]) == [False] * 4 + [True] * 3


def test_donors_are_drawn_by_weight():
    students = [(16, None, 1, 1, True)] * 1000
    imputed = parity.impute_education(
        women((30, None, 1, 1, False), (30, None, 2, 9, False), *students)
    )
    assert (imputed["education"][2:] == 2).mean() == pytest.approx(0.9, abs=0.03)


def test_imputation_restores_most_of_the_degrees_that_the_young_have_yet_to_earn():
    def degrees(histories):
        young = histories["interview"].astype(int) - histories["woman_birth"].astype(int) < 12 * 22
        return np.mean(histories[young].drop_duplicates("woman_id")["education"] == "Degree")

    reported = data.simulate_life_courses(8000).histories
    final = data.simulate_life_courses(8000, students=False).histories
    assert degrees(reported) == 0
    # It falls short: donors are older, and include women who had left at the student's level.
    assert degrees(final) / 2 < degrees(parity.impute_education(reported)) < degrees(final)


def test_levels_without_an_order_are_refused():
    with pytest.raises(ValueError, match=r"order of the education levels \['high', 'low'\]"):
        parity.impute_education(women((30, None, "low", 1, False), (20, None, "high", 1, True)))


def test_a_forecaster_knows_only_the_interviews_so_far():
    histories = data.simulate_life_courses(500).histories
    records = parity.survey_records(histories, interviewed_by=2005)
    assert (records["cohort"] + records["age"]).max() == 2001
    with pytest.raises(ValueError, match="No woman was interviewed by 1990"):
        parity.survey_records(histories, interviewed_by=1990)
