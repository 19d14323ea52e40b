"""The PyMC models, and the sampler's compiled density, against the equations written as loops."""

import numpy as np
import pandas as pd
import pytensor
import pytest
from pymc.model.transform.conditioning import remove_value_transforms
from scipy import stats
from scipy.linalg import helmert
from scipy.special import expit, softmax

from fertutils import tfr
from fertutils.tfr import decline_model, joint_model, recovery_model
from fertutils.tfr.uncertain_past.fast.target import SCALARS, Target

norm = stats.norm.logpdf
MEANS, SCALES = np.array([-1.5, 0.3, -1, 0.5, 1.5]), np.array([0.6, 0.8, 1, 1, 1])
BOUNDS = {
    **{"sigma0": (0.01, 0.6), "S": (3.5, 6.5), "a": (0, 0.2), "b": (0, 0.2), "c": (0.8, 2)},
    **{"mu_mean": (0, 2.1), "mu_sd": (0, 0.318), "rho_mean": (0, 1), "rho_sd": (0, 0.289)},
    "recovery_sd": (0, 0.5),
}
# The steps of the `mixed` table, by hand: Phase 1, First, Phase 2, Phase 3, or none.
STEPS = ["11F2222", "-22222-", "2222333"]
ROWS = pd.DataFrame(
    [
        (1, 1951.0, 6.0, -0.2, 0.3),
        (1, 1970.5, 6.1, 0.1, 0.2),
        (2, 1984.0, 2.1, 0.0, 0.1),
        (3, 1963.0, 1.7, 0.0, 0.05),
        (3, 1964.0, 1.6, 0.0, 0.05),
    ],
    columns=["country_code", "year", "tfr", "bias", "sd"],
)
# For each row: the country, the period to its left and the weight of the next.
PLACES = [(0, 0, -0.4), (0, 3, 0.5), (1, 5, 1.2), (2, 2, 0.0), (2, 2, 0.2)]


def random_point(seed, series):
    rng = np.random.default_rng(seed)
    return {
        "world_mean_z": rng.normal(size=5),
        "world_sd_squared": rng.uniform(0.3, 1, 5),
        "curve_z": rng.normal(size=(5, 3)),
        "U_prior": rng.uniform(5.5, 8.8, 3),
        "first_mean": rng.normal(-0.2, 0.1),
        "first_sd_squared": rng.uniform(0.05, 0.2),
        "mu_z": rng.normal(size=3),
        "rho_z": rng.normal(size=3),
        "tfr": series.fillna(5).values + rng.normal(0, 0.1, series.shape) * series.notnull().values,
        **{name: rng.uniform(*bounds) for name, bounds in BOUNDS.items()},
    }


def world_mean(p):
    shift = p["world_mean_z"]
    return MEANS + SCALES * np.concatenate([shift[:2], shift[2:] @ helmert(3, full=True)])


def steps_of(kinds):
    return [(c, t, k) for c, row in enumerate(STEPS) for t, k in enumerate(row) if k in kinds]


def decline(p, f):
    total = (
        norm(p["world_mean_z"]).sum() + norm(p["curve_z"]).sum() + norm(p["first_mean"], -0.25, 0.4)
    )
    total += stats.invgamma.logpdf(p["world_sd_squared"], 1, scale=SCALES**2).sum()
    total += stats.invgamma.logpdf(p["first_sd_squared"], 1, scale=0.4**2)
    for c, t, kind in steps_of("F2"):
        d_star, d4_star, *gamma = (
            world_mean(p) + np.sqrt(p["world_sd_squared"]) * p["curve_z"][:, c]
        )
        U = f[0, 2] if c == 0 else p["U_prior"][c]
        d, d4, k, now = 0.25 + 2.25 * expit(d_star), 1 + 1.5 * expit(d4_star), np.log(81), f[c, t]
        d1, _, d3 = (U - d4) * softmax(gamma)
        g = -d * expit(k / d1 * (now - U + d1 / 2))
        g += d * expit(k / d3 * (now - d4 - d3 / 2))
        slope = -p["a"] if now > p["S"] else p["b"]
        sd = max(0.04, p["sigma0"] + slope * (now - p["S"])) * (p["c"] if t < 5 else 1)
        distortion = (p["first_mean"], np.sqrt(p["first_sd_squared"])) if kind == "F" else (0, sd)
        total += norm(f[c, t + 1] - now + max(g, 0), *distortion)
    return total


def recovery(p, f):
    def value(name, c, upper):
        mean, sd, share = p[f"{name}_mean"], p[f"{name}_sd"], stats.norm.cdf(p[f"{name}_z"][c])
        return stats.truncnorm.ppf(share, -mean / sd, (upper - mean) / sd, mean, sd)

    total = norm(p["mu_z"]).sum() + norm(p["rho_z"]).sum()
    for c, t, _ in steps_of("3"):
        mu, rho = value("mu", c, np.inf), value("rho", c, 1)
        total += norm(f[c, t + 1], mu + rho * (f[c, t] - mu), p["recovery_sd"])
    return total


def joint(p):
    f = p["tfr"]
    total = decline(p, f) + recovery(p, f)
    for c, t, _ in steps_of("1"):
        total += norm(f[c, t + 1], f[c, t], np.sqrt(p["first_sd_squared"]))
    for (c, t, weight), row in zip(PLACES, ROWS.itertuples(), strict=True):
        total += norm(row.tfr, (1 - weight) * f[c, t] + weight * f[c, t + 1] + row.bias, row.sd)
    return total


def log_density(model):
    """Without transforms, so that a point is in the units of the equations."""
    plain = remove_value_transforms(model)
    function = pytensor.function(plain.value_vars, plain.logp(), mode="FAST_COMPILE")
    return lambda p: function(*(p[variable.name] for variable in plain.value_vars))


def assert_equal_up_to_a_constant(ours, theirs, series):
    points = [random_point(seed, series) for seed in range(6)]
    gaps = [ours(p) - theirs(p) for p in points]
    assert np.isfinite(gaps).all()
    assert np.ptp(gaps) < 1e-6


@pytest.fixture
def series(mixed):
    return tfr.to_array(mixed)


@pytest.mark.parametrize(("model", "loops"), [(decline_model, decline), (recovery_model, recovery)])
def test_models_of_a_known_past(series, model, loops):
    ours = log_density(model(series))
    assert_equal_up_to_a_constant(ours, lambda p: loops(p, series.values), series)


def test_joint_model(series):
    assert_equal_up_to_a_constant(log_density(joint_model(series, ROWS)), joint, series)


def test_the_samplers_density(series):
    target = Target(series, ROWS)

    def compiled(p):
        sds = np.sqrt([*p["world_sd_squared"], p["first_sd_squared"]])
        scalars = [(p | {"first_sd": sds[-1]})[name] for name in SCALARS]
        world = np.array([*world_mean(p), *sds[:5], *scalars])
        countries = np.column_stack([*p["curve_z"], p["U_prior"], p["mu_z"], p["rho_z"], p["tfr"]])
        from_sds_to_variances = -np.log(2 * sds).sum()
        return target.log_density(countries, world) + from_sds_to_variances

    assert_equal_up_to_a_constant(compiled, joint, series)
