"""Forecasts of men's fertility from a smooth surface over age and year."""

from fertutils.male.backtest import backtest, forecast
from fertutils.male.borrowing import borrow_rates
from fertutils.male.cells import observed_rates, single_age_rates, tfr
from fertutils.male.design import age_splines_of, as_data, year_splines
from fertutils.male.fitting import fit
from fertutils.male.imputation import impute_fathers
from fertutils.male.model import surface_model
from fertutils.male.prediction import predict
from fertutils.male.slow_change import slow_tfr
from fertutils.male.whitening import whitened_coefficients
from fertutils.rivals import frozen, lee_carter, linear

__all__ = [
    "age_splines_of",
    "as_data",
    "backtest",
    "borrow_rates",
    "fit",
    "forecast",
    "frozen",
    "impute_fathers",
    "lee_carter",
    "linear",
    "observed_rates",
    "predict",
    "single_age_rates",
    "slow_tfr",
    "surface_model",
    "tfr",
    "whitened_coefficients",
    "year_splines",
]
