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


def test_those_who_have_left_count_towards_the_share_that_stops():
    donors = [(30, None, 1, 6, False), (30, None, 2, 4, False)]
    leavers, students = [(18, None, 1, 1, False)] * 1000, [(18, None, 1, 1, True)] * 1000
    imputed = parity.impute_education(women(*donors, *leavers, *students))["education"]
    # Of 2,000 women 800 should go on, and all of them must come from the 1,000 students.
    assert (imputed[2:1002] == 1).all()
    assert (imputed[1002:] == 2).mean() == pytest.approx(0.8, abs=0.04)


@pytest.mark.parametrize("unasked", [[], ["in_education"]])
def test_imputation_brings_the_young_near_their_true_final_levels(unasked):
    def shares(histories):
        young = histories["interview"].astype(int) - histories["woman_birth"].astype(int) < 12 * 22
        levels = histories[young].drop_duplicates("woman_id")["education"]
        return levels.value_counts(normalize=True).to_dict()

    reported = data.simulate_life_courses(8000).histories.drop(columns=unasked)
    final = data.simulate_life_courses(8000, students=False).histories
    assert shares(reported)["Degree"] == 0
    # Donors are older, so they miss the latest rise in degrees.
    assert shares(parity.impute_education(reported)) == pytest.approx(shares(final), abs=0.07)


def test_a_survey_of_mothers_alone_is_warned_of():
    histories = data.simulate_life_courses(500).histories
    with pytest.warns(UserWarning, match="No woman .* is childless, so first-birth rates"):
        parity.survey_records(histories.dropna(subset="child_birth"))


def test_levels_without_an_order_are_refused():
    with pytest.raises(ValueError, match=r"order of the education levels \['high', 'low'\]"):
        parity.impute_education(women((30, None, "low", 1, False), (20, None, "high", 1, True)))


def test_a_forecaster_knows_only_the_interviews_so_far():
    histories = data.simulate_life_courses(500).histories
    records = parity.survey_records(histories, interviewed_by=2005)
    assert (records["cohort"] + records["age"]).max() == 2001
    with pytest.raises(ValueError, match="No woman was interviewed by 1990"):
        parity.survey_records(histories, interviewed_by=1990)
