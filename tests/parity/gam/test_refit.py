import numpy as np
import pandas as pd
import pytensor
import pytest
from scipy import stats

from fertutils import data, parity
from fertutils.parity.gam.design import Design, birth_effect


@pytest.fixture(scope="module")
def gam():
    records = parity.survey_records(data.simulate_life_courses(1500).histories)
    return parity.fit_gam(records[records["cohort"].between(1965, 1974)], 0, "A+C+AC+Q2+AQ")


def test_the_formula_spells_out_the_terms(gam):
    assert parity.gam_formula(gam) == (
        "weighted(birth, weight) ~ "
        "s(age) + s(cohort) + te(age, cohort) + education + s(age, by=education)"
    )


def test_bambis_density_is_the_weighted_likelihood_times_the_papers_priors(gam):
    model = parity.bambi_model(gam)
    model.build()
    rng, positions = np.random.default_rng(1), gam.grid.locate(gam.patterns)
    point = {"Intercept": -2.0, "education": np.array([0.3])}
    log_odds = -2 + 0.3 * positions["group"]
    expected = stats.norm.logpdf([-2, 0.3], scale=10).sum()
    smooths = [name for name in model.components["p"].common_terms if "(" in name]
    for name, term in zip(smooths, ["A", "C", "AC", "AQ"], strict=True):
        design = Design(gam.grid, [birth_effect(gam.grid, term)])
        b, tau = rng.normal(0, 0.3, design.size), rng.uniform(0.2, 3, len(design.smooths))
        point |= {name: b, f"tau of {name}_log__": np.log(tau)}
        log_odds += design.matrix(positions) @ b
        expected += stats.norm.logpdf(b, scale=design.precision(tau) ** -0.5).sum()
        expected += stats.halfnorm.logpdf(tau, scale=10).sum()
    births, trials = gam.patterns[["weighted_births", "trials"]].to_numpy().T
    expected += births @ log_odds - trials @ np.logaddexp(0, log_odds)

    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        found = model.backend.model.compile_logp(jacobian=False)(point)
    assert found == pytest.approx(expected, abs=1e-4)


def test_the_refit_follows_pygam_until_its_formula_is_changed(gam):
    cells = pd.DataFrame({"age": 20, "cohort": 1970, "education": gam.grid.levels["Q"]})

    def rates(formula):
        refit = parity.refit_gam(gam, cells, formula=formula, draft=True)
        return refit.posterior["rate"].median(["chain", "draw"]).to_numpy()

    low, high = rates(None)
    assert [low, high] == pytest.approx(list(gam.predict(cells)["rate"]), rel=0.2)
    same, other = rates("weighted(birth, weight) ~ s(age) + I(cohort - 1970)")
    assert high < same == other < low


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ("age", "needs a smooth"),
        ("s(age):education", "only by te"),
        ("s(education)", "gives no smooth"),
        ("s(age) + (1 | education)", "group-specific"),
    ],
)
def test_a_formula_that_cannot_be_fitted_is_explained(gam, terms, cause):
    with pytest.raises(ValueError, match=cause):
        parity.refit_gam(gam, gam.patterns, formula=f"weighted(birth, weight) ~ {terms}")
