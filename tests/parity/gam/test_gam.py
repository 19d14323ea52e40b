import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fertutils import data, parity, splines
from fertutils.parity.gam.fitting import score_gam

TERMS = "A+C+AC+T+Q(12/34)+AQ"


@pytest.fixture(scope="module")
def records():
    return parity.survey_records(data.simulate_life_courses(2500).histories)


@pytest.fixture(scope="module")
def gam(records):
    return parity.fit_gam(records, 1, TERMS, cohorts=(1955, 2010))


def test_bic_equals_a_direct_calculation_on_single_records(records):
    gam = parity.fit_gam(records, 1, "A+C+T")
    rows = records[records["parity"] == 1]
    weight, chance = rows["weight"] / rows["weight"].mean(), gam.predict(rows)["rate"]

    columns, penalty = [np.ones((len(rows), 1))], np.zeros((1, 1))
    for letter, name in {"A": "age", "C": "cohort", "T": "years_since_birth"}.items():
        values, size = gam.grid.spline(letter)
        columns.append(splines.basis(rows[name], values[0], values[-1], size))
        penalty = np.pad(penalty, (0, size))
        penalty[-size:, -size:] = (
            splines.difference_penalty(size) / gam.tau[f"{letter} along {letter}"]
        )
    matrix = np.hstack(columns)
    information = matrix.T @ (matrix * (weight * chance * (1 - chance)).to_numpy()[:, None])
    edof = np.trace(np.linalg.pinv(information + penalty, 1e-13) @ information)

    deviance = -2 * weight @ stats.bernoulli.logpmf(rows["birth"], chance)
    assert gam.bic == pytest.approx(deviance + edof * np.log(len(rows)), abs=0.05)


@pytest.mark.parametrize("terms", [TERMS, "A+C+T+AT+Q(12/34)+TQ+H(1234/5)+CH+QH"])
def test_pygam_reaches_the_fit_that_the_search_scores(records, terms):
    gam = parity.fit_gam(records, 1, terms)
    score = score_gam(gam.patterns, gam.terms)
    log_odds = score.design.matrix(gam.grid.locate(gam.patterns)) @ score.mode.coefficients
    np.testing.assert_allclose(gam.patterns["fitted"], stats.logistic.cdf(log_odds), rtol=0.02)
    assert gam.bic == pytest.approx(score.bic, abs=1)


def test_smoothing_parameters_maximise_the_marginal_likelihood(records):
    gam = parity.fit_gam(records, 1, "A+C+T")
    design, mode, *_ = score_gam(gam.patterns, gam.terms)
    matrix = design.matrix(gam.grid.locate(gam.patterns))
    births, trials = gam.patterns[["weighted_births", "trials"]].to_numpy().T

    def laplace(tau):
        precision, b = design.precision(tau), mode.coefficients
        for _ in range(4):
            chance = stats.logistic.cdf(matrix @ b)
            hessian = matrix.T * (trials * chance * (1 - chance)) @ matrix + np.diag(precision)
            b = b + np.linalg.solve(hessian, (births - trials * chance) @ matrix - precision * b)
        fit = births @ np.log(chance) + (trials - births) @ np.log1p(-chance)
        return 2 * fit - precision @ b**2 + np.log(precision).sum() - np.linalg.slogdet(hessian)[1]

    for factors in [*(1 + np.eye(3)), *(1 - np.eye(3) / 2)]:
        assert laplace(mode.tau * factors) < laplace(mode.tau) + 0.01


def test_the_scale_of_the_weights_changes_nothing(records, gam):
    heavy = records.assign(weight=1000 * records["weight"])
    other = parity.fit_gam(heavy, 1, TERMS, cohorts=(1955, 2010))
    np.testing.assert_allclose(other.patterns["fitted"], gam.patterns["fitted"], rtol=1e-5)
    assert other.bic == pytest.approx(gam.bic, abs=1e-3)


def test_renaming_and_reversing_levels_changes_nothing(records, gam):
    recoded = records.assign(education=90 - 10 * records["education"].cat.codes)
    other = parity.fit_gam(recoded, 1, TERMS, cohorts=(1955, 2010))
    cells = pd.DataFrame({"age": [20, 30, 40], "cohort": 1975, "years_since_birth": 3})
    np.testing.assert_allclose(
        other.predict(cells.assign(education="60 / 70"))["rate"],
        gam.predict(cells.assign(education="Upper / Degree"))["rate"],
        rtol=1e-4,
    )
    assert other.bic == pytest.approx(gam.bic, abs=1e-2)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"cohort": 2011}, "cohort is 2011, and must be a whole number, 1955 to 2010"),
        ({"education": "Degree"}, "education is Degree, and must be one of"),
    ],
)
def test_a_cell_outside_the_model_is_refused(gam, change, cause):
    with pytest.raises(ValueError, match=cause):
        gam.predict(gam.patterns.head(1).assign(**change))


def test_records_that_cannot_be_fitted_are_explained(records):
    with pytest.raises(ValueError, match="no time since last birth"):
        parity.fit_gam(records, 0, "A+C+T")
    with pytest.raises(ValueError, match="both years with a birth and years without"):
        parity.fit_gam(records.assign(birth=0), 1, "A+C")
    with pytest.raises(ValueError, match="no column origin"):
        parity.fit_gam(records.drop(columns="origin"), 1, "A+C+H")
