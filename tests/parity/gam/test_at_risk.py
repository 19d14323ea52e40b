import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.api import MNLogit

from fertutils import data, parity
from fertutils.parity.gam.multinomial import fit_multinomial


@pytest.fixture(scope="module")
def records():
    return parity.survey_records(data.simulate_life_courses(3000).histories)


def test_the_weighted_multinomial_equals_mnlogit_on_expanded_rows():
    rng = np.random.default_rng(1)
    x = np.column_stack([np.ones(12), rng.normal(size=(12, 2))])
    counts = rng.integers(0, 9, (12, 3))
    cell, category = np.indices(counts.shape).reshape(2, -1)
    expanded = MNLogit(category.repeat(counts.ravel()), x[cell.repeat(counts.ravel())]).fit(disp=0)

    for scale in (1, 1 / 7):
        shares, size = fit_multinomial(scale * counts.ravel(), np.kron(x, np.eye(3)), cell)
        assert size == expanded.params.size
        assert counts.ravel() @ np.log(shares) == pytest.approx(expanded.llf)
        np.testing.assert_allclose(shares, expanded.predict(x).ravel(), atol=1e-6)


def test_a_candidates_bic_equals_that_of_mnlogit(records):
    rows = records.query("parity == 0 and not imputed").assign(weight=1.0, one=1.0)
    expanded = MNLogit(rows["education"].cat.codes, rows[["one", "age", "cohort"]] - [0, 30, 1975])
    table = parity.compare_at_risk(rows, 0, "A+C+Q").set_index("predictor")
    assert table.loc["a+c", "bic"] == pytest.approx(expanded.fit(disp=0).bic)


def test_with_no_predictor_chi_squared_is_pearsons_test_of_independence(records):
    rows = records.query("parity == 0 and not imputed").assign(weight=1.0)
    pearson = stats.chi2_contingency(pd.crosstab([rows["age"], rows["cohort"]], rows["education"]))
    table = parity.compare_at_risk(rows, 0, "A+C+Q").set_index("predictor")
    assert table.loc["1", "chi_squared"] == pytest.approx(pearson.statistic, rel=1e-5)
    assert table.loc["1", "df"] == pearson.dof


def test_impossible_durations_are_not_cells(records):
    table = parity.compare_at_risk(records, 1, "A+C+T").set_index("predictor")
    ages = records.query("parity == 1")["age"].unique()
    free_cells = sum(min(age - 12, 11) - 1 for age in ages)
    assert table.loc["T", ["parameters", "df"]].tolist() == [10, free_cells - 10]
    assert list(table.index[table["chosen"]]) == ["T+E"]


def test_imputed_qualifications_and_the_scale_of_weights_do_not_count(records):
    altered = records.assign(
        education=records["education"].mask(records["imputed"], "Basic"),
        weight=1000 * records["weight"],
    )
    pd.testing.assert_frame_equal(
        parity.compare_at_risk(altered, 1, "A+C+T+Q2"),
        parity.compare_at_risk(records, 1, "A+C+T+Q2"),
        rtol=1e-4,
    )
    with pytest.raises(ValueError, match="Every qualification is imputed"):
        parity.compare_at_risk(records.assign(imputed=True), 0, "A+C+Q")
