import numpy as np
import pytensor
import pytest
from scipy import stats

from fertutils import data, parity
from fertutils.parity.gam.design import Design, birth_effects
from fertutils.parity.gam.refit import bambi_model


def test_bambis_density_is_the_weighted_likelihood_times_the_papers_priors():
    records = parity.survey_records(data.simulate_life_courses(500).histories)
    gam = parity.fit_gam(records, 1, "A+C+AC+Q2")
    design = Design(gam.grid, birth_effects(gam.grid, gam.terms))
    matrix = design.matrix(gam.grid.locate(gam.patterns))
    births, trials = gam.patterns[["weighted_births", "trials"]].to_numpy().T

    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        model = bambi_model(gam)
        model.build()
        graph = model.backend.model
        outputs = [graph.logp(), *graph.replace_rvs_by_values([graph["coefficients"]])]
        evaluate = pytensor.function(graph.value_vars, outputs)

    rng = np.random.default_rng(1)
    log_tau, point = rng.normal(-1, 1, len(design.smooths)), rng.normal(size=design.size)
    density, b = evaluate(log_tau, point)
    # Given tau the coefficients are linear in the point, so differences give the exact Jacobian.
    jacobian = [evaluate(log_tau, point + step)[1] - b for step in np.eye(design.size)]
    chance, tau = stats.logistic.cdf(matrix @ b), np.exp(log_tau)
    expected = (
        births @ np.log(chance)
        + (trials - births) @ np.log1p(-chance)
        + stats.norm.logpdf(b, scale=design.precision(tau) ** -0.5).sum()
        + stats.halfnorm.logpdf(tau, scale=10).sum()
        + log_tau.sum()
        + np.linalg.slogdet(jacobian)[1]
    )
    assert density == pytest.approx(expected, abs=1e-4)
