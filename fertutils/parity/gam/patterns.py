"""Sum person-year records over the covariate patterns that a model tells apart."""

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd

from fertutils.parity.gam.terms import COVARIATES, Terms, merge, parse
from fertutils.parity.records.ranges import AGES, YEARS_SINCE_BIRTH, YOUNGEST_MOTHER, check_parity

COLUMNS = {"A": "age", "C": "cohort", "T": "years_since_birth", **COVARIATES}
SUMS = ["records", "births", "trials", "weighted_births", "settled"]
_log = logging.getLogger(__name__)


def covariate_patterns(
    records: pd.DataFrame, parity: int, terms: str | Sequence[str] | Terms
) -> pd.DataFrame:
    """A row for each combination of the model's variables that occurs at this parity.

    `records` and `births` are plain counts. `trials` and `weighted_births` use weights scaled to
    average one. `settled` is the part of `trials` whose qualification owes nothing to imputation.
    """
    check_parity(parity)
    terms = parse(terms)
    if parity == 0 and "T" in terms.names:
        raise ValueError("The childless have no time since last birth. Drop T at parity 0.")
    keys = [column for letter, column in COLUMNS.items() if letter in terms.names]
    if absent := [name for name in (*keys, "parity", "birth", "weight") if name not in records]:
        raise ValueError(f"The records have no column {', '.join(absent)}, which {terms} needs.")
    merged = {
        column: merge(records[column], terms.mergings.get(letter))
        for letter, column in COVARIATES.items()
        if letter in terms.names
    }
    at_parity = (records["parity"].clip(upper=3) == parity) & records["age"].isin(AGES)
    rows = _usable(records.assign(**merged)[at_parity], keys)
    if rows.empty:
        raise ValueError(f"The records hold no usable year at parity {parity} and ages 15-44.")
    weight = rows["weight"] / rows["weight"].mean()
    imputed = rows["imputed"].astype(bool) if "imputed" in rows and "Q" in terms.names else False
    table = rows[keys].assign(
        records=1,
        births=rows["birth"].astype(int),
        trials=weight,
        weighted_births=weight * rows["birth"],
        settled=weight * np.logical_not(imputed),
    )
    table = table.astype({key: int for key in keys if key not in merged})
    return table.groupby(keys, observed=True, as_index=False).sum()


def coarsen(patterns: pd.DataFrame, terms: Terms) -> pd.DataFrame:
    """The patterns of a simpler model, from those of a fuller one whose levels are unmerged."""
    keys = [
        merge(patterns[column], terms.mergings.get(letter)) if letter in COVARIATES else column
        for letter, column in COLUMNS.items()
        if letter in terms.names
    ]
    return patterns.groupby(keys, observed=True)[SUMS].sum().reset_index()


def _usable(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    checks = {
        "weight": np.isfinite(rows["weight"]) & (rows["weight"] >= 0),
        "birth": rows["birth"].isin([0, 1]),
    }
    if "years_since_birth" in keys:
        rows = rows.assign(
            years_since_birth=rows["years_since_birth"].clip(upper=YEARS_SINCE_BIRTH[-1])
        )
        checks["years_since_birth"] = ~(rows["years_since_birth"] < 1)
    for column, valid in checks.items():
        if not valid.all():
            row = rows[~valid].iloc[0]
            raise ValueError(f"Record {row.name} has the impossible {column} {row[column]}.")
    usable = rows[keys].notna().all(axis=1)
    if "years_since_birth" in keys:
        usable &= rows["age"] - rows["years_since_birth"] >= YOUNGEST_MOTHER
    if not usable.all():
        _log.warning(
            "%d records are left out for a missing covariate or a birth before age %d.",
            (~usable).sum(),
            YOUNGEST_MOTHER,
        )
    return rows[usable & (rows["weight"] > 0)]
