"""Fertility by parity, from a survey and a register together (Ellison et al.)."""

from fertutils.parity.forecast.backtest import backtest, choose_in_turn, rolling_backtest
from fertutils.parity.forecast.cohorts import follow, simulate_cohorts
from fertutils.parity.forecast.rivals import (
    frozen_cohorts,
    frozen_rates,
    projected_rates,
    schmertmann,
    schmertmann_prior,
)
from fertutils.parity.gam.at_risk import compare_at_risk, duration_effects
from fertutils.parity.gam.design import PRIOR_SD
from fertutils.parity.gam.fitting import fit_gam, pygam_terms
from fertutils.parity.gam.patterns import covariate_patterns
from fertutils.parity.gam.refit import bambi_model, gam_formula, random_walk, refit_gam
from fertutils.parity.gam.selection import chosen, kish_design_effect, search
from fertutils.parity.gam.terms import TABLE_1
from fertutils.parity.gam.terms import parse as parse_terms
from fertutils.parity.pooling.fitting import fit, fit_at_risk, sweep
from fertutils.parity.pooling.inputs import pooling_weight
from fertutils.parity.pooling.model import binomial, integrated_model
from fertutils.parity.pooling.overdispersion import overdispersion
from fertutils.parity.pooling.posterior import at_risk_shares, birth_probabilities
from fertutils.parity.records.education import impute_education, survey_records
from fertutils.parity.records.histories import person_years, select_sample
from fertutils.parity.records.register import cut_register, register_rates, usable_cells

__all__ = [
    "PRIOR_SD",
    "TABLE_1",
    "at_risk_shares",
    "backtest",
    "bambi_model",
    "binomial",
    "birth_probabilities",
    "choose_in_turn",
    "chosen",
    "compare_at_risk",
    "covariate_patterns",
    "cut_register",
    "duration_effects",
    "fit",
    "fit_at_risk",
    "fit_gam",
    "follow",
    "frozen_cohorts",
    "frozen_rates",
    "gam_formula",
    "impute_education",
    "integrated_model",
    "kish_design_effect",
    "overdispersion",
    "parse_terms",
    "person_years",
    "pooling_weight",
    "projected_rates",
    "pygam_terms",
    "random_walk",
    "refit_gam",
    "register_rates",
    "rolling_backtest",
    "schmertmann",
    "schmertmann_prior",
    "search",
    "select_sample",
    "simulate_cohorts",
    "survey_records",
    "sweep",
    "usable_cells",
]
