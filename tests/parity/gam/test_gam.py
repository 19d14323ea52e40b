import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from fertutils import data, parity, splines
from fertutils.parity.gam.design import Design, birth_effects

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


def penalised_fit(gam, tau):
    """By Newton's method: the chances, the BIC and twice Laplace's integral."""
    design = Design(gam.grid, birth_effects(gam.grid, gam.terms))
    matrix, precision = design.matrix(gam.grid.locate(gam.patterns)), design.precision(tau)
    births, trials = gam.patterns[["weighted_births", "trials"]].to_numpy().T
    b = np.zeros(design.size)
    for _ in range(12):
        chance = stats.logistic.cdf(matrix @ b)
        hessian = matrix.T * (trials * chance * (1 - chance)) @ matrix + np.diag(precision)
        b = b + np.linalg.solve(hessian, (births - trials * chance) @ matrix - precision * b)
    deviance = -2 * (births @ np.log(chance) + (trials - births) @ np.log1p(-chance))
    edof = design.size - precision @ np.linalg.inv(hessian).diagonal()
    laplace = np.log(precision).sum() - np.linalg.slogdet(hessian)[1] - deviance - precision @ b**2
    return chance, deviance + edof * np.log(gam.patterns["records"].sum()), laplace


@pytest.mark.parametrize("terms", [TERMS, "A+C+T+AT+Q(12/34)+TQ+H(1234/5)+CH+QH"])
def test_pygam_reaches_the_fit_for_which_the_smoothing_was_chosen(records, terms):
    gam = parity.fit_gam(records, 1, terms)
    chance, bic, _ = penalised_fit(gam, gam.tau.to_numpy())
    np.testing.assert_allclose(gam.patterns["fitted"], chance, rtol=0.02)
    assert gam.bic == pytest.approx(bic, abs=1)


def test_fewer_patterns_than_coefficients_are_fitted_rightly():
    rng, size = np.random.default_rng(1), 8000
    age, cohort = rng.integers(15, 35, size), rng.integers(1975, 1977, size)
    birth = rng.logistic(size=size) < -2 + np.sin(age / 3 + cohort)
    few = pd.DataFrame({"age": age, "cohort": cohort, "parity": 0, "birth": birth, "weight": 1})
    gam = parity.fit_gam(few, 0, "A+C+AC")
    assert len(gam.patterns) < len(gam.model.coef_)
    chance, bic, _ = penalised_fit(gam, gam.tau.to_numpy())
    np.testing.assert_allclose(gam.predict(gam.patterns)["rate"], chance, rtol=0.01)
    assert gam.bic == pytest.approx(bic, abs=0.5)


def test_smoothing_parameters_maximise_the_marginal_likelihood(records):
    gam = parity.fit_gam(records, 1, "A+C+T")
    tau = gam.tau.to_numpy()
    for factors in [*(1 + np.eye(3)), *(1 - np.eye(3) / 2)]:
        assert penalised_fit(gam, tau * factors)[2] < penalised_fit(gam, tau)[2] + 0.01


def test_smooths_that_the_data_do_not_need_are_shrunk_all_the_way():
    rng, size = np.random.default_rng(1), 60_000
    age, origin = rng.integers(15, 45, size), rng.integers(1, 6, size) <= 2
    cells = {"age": age, "cohort": rng.integers(1960, 1970, size), "origin": origin, "parity": 0}
    birth = rng.logistic(size=size) < -2 + origin * (30 - age) / 12
    gam = parity.fit_gam(pd.DataFrame(cells).assign(birth=birth, weight=1), 0, "A+C+AC+H+AH")
    best = optimize.minimize(
        lambda log_tau: -penalised_fit(gam, np.exp(log_tau))[2],
        np.log(gam.tau),
        bounds=[(-16, 5)] * len(gam.tau),
        options={"maxfun": 60, "eps": 1e-3},
    )
    assert gam.bic == pytest.approx(penalised_fit(gam, np.exp(best.x))[1], abs=1)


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
