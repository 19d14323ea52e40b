"""How much more a register's births swing than a binomial allows."""

import numpy as np
import pandas as pd

from fertutils.parity.records.register import cut_register, usable_cells

_LAG = 5  # The spacing of the cohort knots. The surface cannot follow a swing that is shorter.
_FEWEST_YEARS = 5
_SECOND_DIFFERENCE = np.array([1, -2, 1])


def overdispersion(register: pd.DataFrame) -> float:
    """The variance of a year's births about their trend, over its binomial value.

    Each rate is set against the mean of the rates at its age five years before and after, which
    removes any straight trend. The gaps are summed over ages before they are squared, because a
    good year is good for every age. A register holds few swings, so its parities share one
    estimate. A fit to the register alone takes w = 1 / overdispersion.

    Parameters
    ----------
    register
        Counts by `cohort, age, parity`. Unusable cells are ignored.

    Returns
    -------
    float
        At least 1. It grows in step with the population, because chance shrinks and swings do
        not. With under 15 years the lag is shorter, and the excess is scaled up as for a random
        walk. With under three there is nothing to measure, and the result is 1.
    """
    cells, _ = usable_cells(cut_register(register))
    if cells.empty:
        raise ValueError("The register has no usable cell at ages 15-44.")
    year = (cells["cohort"] + cells["age"]).astype(int).rename("year")
    counts = cells.set_index([year, "parity", "age"])[["births", "exposure"]].astype(float)
    table = counts.to_xarray().reindex(year=range(year.min(), year.max() + 1))

    for lag in range(_LAG, 0, -1):
        births, women = (
            np.array([table[column].shift(year=years) for years in (-lag, 0, lag)])
            for column in ("births", "exposure")
        )
        gap = np.tensordot(_SECOND_DIFFERENCE, births / women, 1)
        size = 1 / np.tensordot(_SECOND_DIFFERENCE**2, 1 / women, 1)
        rate = births.sum(axis=0) / women.sum(axis=0)
        variance = np.nansum(size * rate * (1 - rate), axis=(1, 2))
        if np.count_nonzero(variance) >= (_FEWEST_YEARS if lag > 1 else 1):
            ratio = np.square(np.nansum(size * gap, axis=-1)).sum() / variance.sum()
            return float(1 + max(ratio - 1, 0) * _LAG / lag)
    return 1.0
