"""Fertility by parity, from a survey and a register together (Ellison et al.)."""

from fertutils.parity.at_risk import compare_at_risk
from fertutils.parity.backtesting import backtest
from fertutils.parity.cohorts import simulate_cohorts
from fertutils.parity.comparators import frozen_rates, schmertmann, schmertmann_prior
from fertutils.parity.education import impute_education, survey_records
from fertutils.parity.evidence import pooling_weight
from fertutils.parity.fitting import fit, fit_at_risk, sweep
from fertutils.parity.gam import fit_gam
from fertutils.parity.histories import person_years, select_sample
from fertutils.parity.posterior import at_risk_shares, birth_probabilities
from fertutils.parity.refit import refit_gam
from fertutils.parity.register import cut_register, register_rates, usable_cells
from fertutils.parity.selection import chosen, search

__all__ = [
    "at_risk_shares",
    "backtest",
    "birth_probabilities",
    "chosen",
    "compare_at_risk",
    "cut_register",
    "fit",
    "fit_at_risk",
    "fit_gam",
    "frozen_rates",
    "impute_education",
    "person_years",
    "pooling_weight",
    "refit_gam",
    "register_rates",
    "schmertmann",
    "schmertmann_prior",
    "search",
    "select_sample",
    "simulate_cohorts",
    "survey_records",
    "sweep",
    "usable_cells",
]
