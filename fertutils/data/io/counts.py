"""Columns that count people or births."""

import pandas as pd

from fertutils.data.io.numbers import numbers
from fertutils.data.io.table import reject


def counts(table: pd.DataFrame, column: str) -> pd.Series:
    """Numbers of 0 or more. Estimates may have decimals, unless all of those could be thousands."""
    values = numbers(table, column)
    reject(table, values < 0, column, "is negative")
    pointed = table[column].str.contains(".", regex=False)
    if values.max() < 1000 and table[column][pointed].str.fullmatch(r"[1-9]\d{0,2}\.\d{3}").all():
        cause = "could hold a decimal point or a thousands separator. Save it without separators"
        reject(table, pointed, column, f"{cause}, or with two decimals")
    return values
