"""Forecasts of men's fertility from a smooth surface over age and year."""

from fertutils.male.backtest import backtest
from fertutils.male.cells import observed_rates, tfr
from fertutils.male.fitting import fit
from fertutils.male.imputation import impute_fathers
from fertutils.male.prediction import predict
from fertutils.rivals import frozen, lee_carter, linear

__all__ = [
    "backtest",
    "fit",
    "frozen",
    "impute_fathers",
    "lee_carter",
    "linear",
    "observed_rates",
    "predict",
    "tfr",
]
