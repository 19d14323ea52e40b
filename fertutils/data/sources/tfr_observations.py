"""Estimates of the TFR from surveys, censuses and registers, as they were published."""

import pandas as pd

from fertutils.data.io.numbers import numbers
from fertutils.data.io.table import FilePath, is_missing, one_spelling, read_table
from fertutils.data.sources.tfr import ALIASES, country_codes

_ALIASES = ALIASES | {
    "source": ["dataprocess", "data_process"],
    "method": ["estimating_methods", "estimating_method"],
}


def read_tfr_observations(path: FilePath) -> pd.DataFrame:
    """A row for each row of the file: `country_code, year, tfr, source, method`.

    Years are decimal. Nothing is dropped here: `tfr.screen` counts what cannot be used.
    """
    table = read_table(path, ["country_code", "year", "tfr", "source"], aliases=_ALIASES)
    observations = {
        "country_code": country_codes(table),
        "year": numbers(table, "year", allow_missing=True),
        "tfr": numbers(table, "tfr", allow_missing=True),
        "source": _labels(table["source"]),
        "method": _labels(table["method"]) if "method" in table else "Unknown",
    }
    return pd.DataFrame(observations).reset_index(drop=True)


def _labels(cells: pd.Series) -> pd.Series:
    return one_spelling(cells.mask(is_missing(cells), "Unknown"))
