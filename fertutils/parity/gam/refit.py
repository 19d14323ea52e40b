"""A GAM refitted in bambi, so that its smoothing parameters are uncertain too."""

from typing import Any

import arviz as az
import bambi as bmb
import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy.special import logit

from fertutils import sampling
from fertutils.parity.gam.design import PRIOR_SD, Design, birth_effects
from fertutils.parity.gam.fitting import Gam

_FIRST_TAU = 0.3


def refit_gam(
    gam: Gam, cells: pd.DataFrame, *, seed: int = 1, draft: bool = False
) -> az.InferenceData:
    """The same terms, basis and likelihood. `posterior["rate"]` has a `cell` for each row."""
    matrix = _design(gam).matrix(gam.grid.locate(gam.checked(cells)))
    model = bambi_model(gam)
    model.build()
    with model.backend.model as graph:
        graph.add_coord("cell", np.arange(len(cells)))
        pm.Deterministic("rate", pm.math.sigmoid(matrix @ graph["coefficients"]), dims="cell")
    effort: dict[str, Any] = {"tune": 200, "draws": 700, "target_accept": 0.75}
    return sampling.sample(graph, seed=seed, draft=draft, report=["rate", "tau"], **effort)


def bambi_model(gam: Gam) -> bmb.Model:
    """Each pattern becomes a weighted row of births and a weighted row of years without."""
    patterns, births = gam.patterns, gam.patterns["weighted_births"]
    yes = patterns.assign(birth=1, weight=births)
    no = patterns.assign(birth=0, weight=patterns["trials"] - births)
    rows = pd.concat([yes, no], ignore_index=True).query("weight > 1e-9")

    # bambi's own Bernoulli family refuses weights, and its own splines explode in a forecast.
    bernoulli = bmb.Family("births", bmb.Likelihood("Bernoulli", ["p"], parent="p"), "logit")
    model = bmb.Model(
        "weighted(birth, weight) ~ 0 + p_splines()",
        rows,
        family=bernoulli,
        priors={"p_splines()": bmb.Prior("Walks", dist=lambda name, **_: random_walks(name, gam))},
        extra_namespace={"p_splines": lambda: _design(gam).matrix(gam.grid.locate(rows))},
        auto_scale=False,
    )
    model.set_alias({"weighted(birth, weight)": "birth", "p_splines()": "coefficients"})
    return model


def random_walks(name: str, gam: Gam) -> Any:
    """Priors (9) and (10) of Ellison et al., with a `tau` for each penalty."""
    design, model = _design(gam), pm.modelcontext(None)
    model.add_coord("smooth", design.smooths)
    start = np.full(len(design.smooths), _FIRST_TAU)
    precision = design.precision(pm.HalfNormal("tau", PRIOR_SD, dims="smooth", initval=start))

    # A tensor overlaps its main effects, which leaves NUTS a curved ridge. So it moves in units of
    # the normal approximation given tau. The Jacobian keeps the posterior exact.
    information, pull = _quadratic(gam)
    root = pt.linalg.cholesky(information + pt.diag(precision), on_error="nan")
    centre = pt.linalg.solve_triangular(root, pull, lower=True, check_finite=False)
    moved = centre + pm.Flat("standardised", shape=design.size)
    coefficients = pt.linalg.solve_triangular(root.T, moved, lower=False, check_finite=False)
    prior = pm.logp(pm.Normal.dist(tau=precision), coefficients)
    pm.Potential("prior", prior.sum() - pt.log(pt.diag(root)).sum())
    return pm.Deterministic(name, coefficients)


def _design(gam: Gam) -> Design:
    return Design(gam.grid, birth_effects(gam.grid, gam.terms))


def _quadratic(gam: Gam) -> tuple[np.ndarray, np.ndarray]:
    """The log likelihood near pygam's fit is `pull @ b - b @ information @ b / 2`."""
    matrix = _design(gam).matrix(gam.grid.locate(gam.patterns))
    births, trials, chance = gam.patterns[["weighted_births", "trials", "fitted"]].to_numpy().T
    curvature = trials * chance * (1 - chance)
    pull = (births - trials * chance + curvature * logit(chance)) @ matrix
    return matrix.T @ (curvature[:, None] * matrix), pull
