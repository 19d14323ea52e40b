"""The integrated model of Ellison et al., equations (1) to (10), in PyMC.

This is the definition. `sampler/` evaluates the same density faster, and a test holds them equal.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from fertutils.parity.gam.design import PRIOR_SD, Design
from fertutils.parity.pooling.inputs import Evidence

_IMPOSSIBLE = -1e3  # Log odds whose exponential is exactly zero.


def integrated_model(design: Design, evidence: Evidence) -> pm.Model:
    """One parity's GAM and its models of who is at risk, given both sources."""
    grid = design.grid
    with pm.Model(check_bounds=False) as model:
        w = pm.Data("weight", float(evidence.weight))

        # Priors (9) and (10), in the eigenbasis of the penalties.
        tau = pm.HalfNormal("tau", PRIOR_SD, shape=len(design.smooths))
        coefficients = pm.Normal("coefficients", tau=design.precision(tau), shape=design.size)
        table = design.tables(coefficients)

        # The GAM (1), over age, cohort, group and time since last birth.
        chance = pm.math.sigmoid(birth_log_odds(table))

        # Who is at risk: group given age and cohort; time since last birth given age and group.
        log_group = pt.special.log_softmax(group_log_odds(table), axis=-1)
        log_wait = pt.special.log_softmax(wait_log_odds(table, grid.possible), axis=-1)

        # Marginalisation (2)-(5).
        at_risk = pt.exp(log_group)[:, :, :, None] * pt.exp(log_wait)[:, None]
        rate = pm.Deterministic("rate", (chance * at_risk).sum(axis=(2, 3)))

        # The likelihoods (6) and (7), pooled as in (8).
        survey = binomial(evidence.survey_births, evidence.survey_trials, chance)
        survey += (evidence.group_counts * log_group).sum() + (
            evidence.wait_counts * log_wait
        ).sum()
        register = binomial(evidence.register_births, evidence.register_exposure, rate)
        pm.Potential("pooled", (1 - w) * survey + w * register)
    return model


def binomial(births: np.ndarray, trials: np.ndarray, chance: Any) -> Any:
    """The binomial log likelihood without its constant, so counts need not be whole."""
    return (births * pt.log(chance) + (trials - births) * pt.log1p(-chance)).sum()


def birth_log_odds(table: dict[str, Any]) -> Any:
    """Over age, cohort, group and wait."""
    return (
        table["age_cohort"][..., :, :, None, None]
        + table["age_group"][..., :, None, :, None]
        + table["age_wait"][..., :, None, None, :]
        + table["group_cohort"].swapaxes(-1, -2)[..., None, :, :, None]
        + table["wait_cohort"].swapaxes(-1, -2)[..., None, :, None, :]
        + table["group_wait"][..., None, None, :, :]
    )


def group_log_odds(table: dict[str, Any]) -> Any:
    """Over age, cohort and group."""
    by_cohort = table["share_by_cohort"].swapaxes(-1, -2)
    return table["share_by_age"][..., :, None, :] + by_cohort[..., None, :, :]


def wait_log_odds(table: dict[str, Any], possible: np.ndarray) -> Any:
    """Over age, group and wait, with the structural zeros."""
    spacing = table["spacing"]
    leading = [spacing.shape[axis] for axis in range(spacing.ndim - 1)]
    log_odds = spacing.reshape((*leading, *possible.shape)) + np.where(possible, 0, _IMPOSSIBLE)
    return log_odds.swapaxes(-2, -3)
