"""The PyMC model, the compiled density and a plain sum over patterns give the same numbers."""

import numpy as np
import pytensor
import pytest
from scipy import stats
from scipy.special import expit, softmax

from fertutils import splines
from fertutils.parity.gam import whitening
from fertutils.parity.gam.design import Design, Grid, birth_effects
from fertutils.parity.gam.patterns import covariate_patterns
from fertutils.parity.gam.terms import parse
from fertutils.parity.pooling import fitting
from fertutils.parity.pooling.fast import density, likelihood
from fertutils.parity.pooling.model import integrated_model
from fertutils.parity.records.ranges import AGES

COHORTS = (1970, 1979)
MODELS = [
    (0, "A+C+AC+Q4+AQ"),
    (1, "A+C+AC+T+AT+CT+Q2+AQ+CQ+TQ+H(1234/5)+AH+QH"),
    (3, "A+C+AC+T"),
]


def random_point(design, seed=1):
    rng = np.random.default_rng(seed)
    coefficients = rng.normal(0, 0.2, design.size)
    coefficients[0] = -2
    return coefficients, rng.uniform(0.2, 3, len(design.smooths))


def predictor(design, coefficients, tables, **cell):
    """A design matrix times its coefficients, over the effects that go to these tables."""
    cell = dict(zip(cell, np.broadcast_arrays(*cell.values()), strict=True))
    shape = cell["age"].shape
    cell["age_and_duration"] = cell["age"] * len(design.grid.durations) + cell["duration"]
    kept = np.zeros(design.size)
    for effect, part in zip(design.effects, design.slices, strict=True):
        kept[part] = coefficients[part] * tables(effect.table)
    return (design.matrix({k: v.ravel() for k, v in cell.items()}) @ kept).reshape(shape)


def plain_likelihoods(design, coefficients, patterns, cells):
    """Equations (6) and (7), a pattern and a cell at a time."""
    grid = design.grid
    names = ("age", "cohort", "group", "duration")
    every = dict(zip(names, np.ix_(*(range(grid.sizes[n]) for n in names)), strict=True))
    chance = expit(predictor(design, coefficients, lambda t: t[0] != "s", **every))
    group = softmax(predictor(design, coefficients, lambda t: "share" in t, **every), axis=2)
    spacing = predictor(design, coefficients, lambda t: t == "spacing", **every)
    age_at_last_birth = AGES[every["age"]] - grid.durations[every["duration"]]
    duration = softmax(np.where(age_at_last_birth >= 12, spacing, -np.inf), axis=3)

    survey = register = 0.0
    positions = grid.locate(patterns)
    for row, *at in zip(patterns.itertuples(), *(positions[n] for n in names), strict=True):
        r, seen = chance[*at], row.births / row.records
        survey += row.trials * (seen * np.log(r) + (1 - seen) * np.log(1 - r))
        survey += row.unimputed * np.log(group[*at] * duration[*at])
    for cell in cells.itertuples():
        at = cell.age - 15, cell.cohort - grid.first_cohort
        r = (chance[at] * group[at] * duration[at]).sum()
        register += cell.births * np.log(r) + (cell.exposure - cell.births) * np.log(1 - r)
    return survey, register


def log_prior(design, coefficients, tau):
    sd = design.precision(tau) ** -0.5
    return stats.norm.logpdf(coefficients, 0, sd).sum() + stats.halfnorm.logpdf(tau, 0, 10).sum()


@pytest.fixture(scope="module", params=MODELS, ids=lambda model: f"parity {model[0]}")
def case(request, records, register):
    parity, terms = request.param
    records = records[records["cohort"].between(*COHORTS)]
    records = records.assign(imputed=records["cohort"] > 1977)
    register = register[register["cohort"].between(*COHORTS)]
    design, counts, _ = fitting.prepare(records, register, parity, terms=terms)
    coefficients, tau = random_point(design)
    cells = register[(register["parity"] == parity) & (register["exposure"] > 0)]
    patterns = covariate_patterns(records, parity, terms)
    plain = plain_likelihoods(design, coefficients, patterns, cells)
    return design, counts, coefficients, tau, plain


def test_pymc_density_is_the_plain_sum_at_every_weight(case):
    design, counts, coefficients, tau, (survey, register) = case
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        model = integrated_model(design, counts)
        logp = model.compile_logp(jacobian=False)
    prior = log_prior(design, coefficients, tau)
    for w, expected in {0: survey, 1: register, 1e-3: 0.999 * survey + 1e-3 * register}.items():
        model["weight"].set_value(w)
        found = logp({"coefficients": coefficients, "tau_log__": np.log(tau)})
        assert found == pytest.approx(expected + prior, rel=1e-9)


def test_compiled_likelihood_is_the_plain_sum_at_every_weight(case):
    design, counts, coefficients, _, (survey, register) = case
    for w, expected in {0: survey, 1: register, 1e-3: 0.999 * survey + 1e-3 * register}.items():
        packed = likelihood.pack(design, counts._replace(weight=w))
        found = likelihood.log_likelihood(coefficients, packed)[0]
        assert found == pytest.approx(expected, rel=1e-9)


@pytest.fixture(scope="module")
def moved(case):
    design, counts, *_ = case
    packed = likelihood.pack(design, counts)
    return (
        design,
        packed,
        whitening.find(
            design.prior,
            lambda b: likelihood.log_likelihood(b, packed),
            lambda tau: 1 - tau**2 / 100,
        ),
    )


def test_gradient_matches_finite_differences(moved):
    design, packed, moves = moved
    point = np.random.default_rng(2).normal(size=design.size + len(design.smooths))

    def height(at):
        return density.log_density(at, moves, design.prior, packed)[0]

    slopes = [(height(point + h) - height(point - h)) / 2e-4 for h in 1e-4 * np.eye(len(point))]
    assert density.log_density(point, moves, design.prior, packed)[1] == pytest.approx(
        slopes, abs=1e-4
    )


def test_sampler_density_is_the_posterior_times_the_jacobian(moved):
    design, packed, moves = moved

    def parameters(at):
        return np.concatenate(density.to_model(at, moves)[:2])

    def gap(point):
        coefficients, tau, _ = density.to_model(point, moves)
        steps = 1e-5 * np.eye(len(point))
        jacobian = [(parameters(point + h) - parameters(point - h)) / 2e-5 for h in steps]
        posterior = likelihood.log_likelihood(coefficients, packed)[0]
        posterior += log_prior(design, coefficients, tau) + np.linalg.slogdet(jacobian)[1]
        return density.log_density(point, moves, design.prior, packed)[0] - posterior

    first, second = np.random.default_rng(3).normal(size=(2, design.size + len(design.smooths)))
    assert gap(first) == pytest.approx(gap(second), abs=1e-4)


def test_whitening_a_pymc_model_adds_exactly_its_jacobian(records, register):
    design, counts, _ = fitting.prepare(records, register, 0, terms="A+C+AC", cohorts=(1970, 1974))
    model, names = integrated_model(design, counts), ["coefficients", "tau"]
    white = whitening.whitened(model, ["coefficients"], ["tau"], design.prior, names)
    outputs = white.replace_rvs_by_values([white[name] for name in names])
    parameters, logp, original = (
        pytensor.function(graph.value_vars, output, whitening.INTERPRETED)
        for graph, output in [(white, outputs), (white, white.logp()), (model, model.logp())]
    )

    def unconstrained(at):
        coefficients, tau = parameters(*np.split(at, [design.size]))
        return np.concatenate([np.log(tau), coefficients])

    def gap(point):
        steps = 1e-5 * np.eye(len(point))
        jacobian = [(unconstrained(point + h) - unconstrained(point - h)) / 2e-5 for h in steps]
        expected = original(*np.split(unconstrained(point), [len(design.smooths)]))
        return logp(*np.split(point, [design.size])) - expected - np.linalg.slogdet(jacobian)[1]

    first, second = np.random.default_rng(3).normal(size=(2, design.size + len(design.smooths)))
    assert gap(first) == pytest.approx(gap(second), abs=1e-4)


def test_priors_are_the_papers_penalties_on_the_b_spline_coefficients():
    grid = Grid(1960, 1979)
    design = Design(grid, birth_effects(grid, parse("A+C+AC")))
    coefficients, tau = random_point(design)
    tau_of = dict(zip(design.smooths, tau, strict=True))
    ages, cohorts = splines.basis(AGES, 15, 44, 10), splines.basis(grid.cohorts, 1960, 1979, 7)

    for effect, part in zip(design.effects, design.slices, strict=True):
        alone = np.zeros(design.size)
        alone[part] = coefficients[part]
        mu = (
            np.linalg.pinv(ages) @ design.log_odds(alone)[0][:, :, 0, 0] @ np.linalg.pinv(cohorts).T
        )
        # A main effect repeats its coefficients along the other scale.
        mu = {"A": mu[:, :1], "C": mu[:1]}.get(effect.name, mu)
        expected = sum(
            np.square(np.diff(mu, axis=axis)).sum() / tau_of.get(f"{effect.name} along {scale}", 1)
            for axis, scale in enumerate("AC")
        )
        assert (design.precision(tau) - design.prior.unpenalised) @ alone**2 == pytest.approx(
            expected
        )
