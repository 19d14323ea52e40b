import pandas as pd
import pytest

from fertutils import parity
from fertutils.parity.pooling import fitting, inputs


@pytest.mark.parametrize(
    ("ratio", "w"),
    [
        ((9, 1), 1 / 8992),
        ((2, 1), 1 / 1999),
        ((1, 1), 1e-3),
        ((1, 2), 2 / 1001),
        ((1, 9), 9 / 1008),
    ],
)
def test_table_2(ratio, w):
    assert parity.pooling_weight(ratio, 999) == pytest.approx(w)


@pytest.mark.parametrize("ratio", [(0, 0), (-1, 2), (1, float("nan")), (1, 2, 3), 0.5, "1:9"])
def test_a_ratio_is_two_amounts(records, register, ratio):
    with pytest.raises(ValueError, match=r"Give \(survey, register\)"):
        parity.sweep(records, register, [ratio])


def test_exposure_ratio_counts_only_shared_cells():
    patterns = pd.DataFrame({"age": [20, 20, 21], "cohort": 1980, "trials": [1.5, 0.5, 7]})
    cells = pd.DataFrame({"age": [20, 22], "cohort": 1980, "exposure": [5000, 9000]})
    assert inputs.exposure_ratio(patterns, cells) == 2500


def test_at_one_to_one_the_sources_have_equal_exposure_where_they_meet(records, register):
    counts = fitting.prepare(records, register, 0).counts
    survey = counts.survey_trials.sum(axis=(2, 3))
    pooled = counts.weight * counts.register_exposure[survey > 0].sum()
    assert (1 - counts.weight) * survey.sum() == pytest.approx(pooled)


@pytest.mark.parametrize(("weighted", "births"), [(False, 1.0), (True, 1.5)])
def test_equation_6_by_hand(weighted, births):
    # Weights of 3 and 1 are scaled to 1.5 and 0.5, and the heavier woman gives birth.
    two = pd.DataFrame({"age": 20, "cohort": 1980, "parity": 0, "birth": [1, 0], "weight": [3, 1]})
    counts = fitting.prepare(two, None, 0, cohorts=(1980, 1981), weighted_births=weighted).counts
    assert (counts.survey_births.sum(), counts.survey_trials.sum()) == (births, 2)


def test_unusable_cells_are_left_out_and_counted(register, caplog):
    spoilt = register[register["parity"] == 0].reset_index(drop=True)
    spoilt.loc[0, "exposure"] = -5
    spoilt.loc[1, "exposure"] = 0
    spoilt.loc[2, "births"] = 1e9
    spoilt.loc[3, "births"] = float("nan")
    fit = parity.fit(None, spoilt, 0, draft=True)
    assert fit.posterior.attrs["cells_left_out"] == 4
    assert "4 unusable register cells" in caplog.text
    without = parity.fit(None, spoilt[4:], 0, draft=True)
    assert fit.posterior["rate"].equals(without.posterior["rate"])


@pytest.mark.parametrize(
    ("survey", "counts", "message"),
    [
        ("cohort < 1970", "cohort > 1980", "share no cohort.*1957-1969.*1981-2004"),
        ("age < 25", "age > 30", "share no age.*15-24.*31-44"),
        ("age + cohort < 1990", "age + cohort > 1995", "share no age in any one cohort"),
    ],
)
def test_sources_that_do_not_meet_are_refused(records, register, survey, counts, message):
    with pytest.raises(ValueError, match=message):
        parity.fit(records.query(survey), register.query(counts), 0)


def test_a_register_outside_the_ages_is_refused(records, register):
    with pytest.raises(ValueError, match=r"ages 55-84.*shares no age"):
        parity.fit(records, register.assign(age=register["age"] + 40), 0)
