"""Choose the cells of a register that a model may use, and sum it over parity."""

import numpy as np
import pandas as pd
import xarray as xr

from fertutils.parity.records.ranges import AGES, PARITIES

_COLUMNS = ["cohort", "age", "parity", "births", "exposure"]


def cut_register(
    register: pd.DataFrame, *, first_cohort: float = -np.inf, last_year: float = np.inf
) -> pd.DataFrame:
    """The cells at ages 15-44, from `first_cohort` on, and up to the calendar year `last_year`."""
    if absent := [column for column in _COLUMNS if column not in register]:
        raise ValueError(f"The register has no column {', '.join(absent)}.")
    if (twice := register.duplicated(_COLUMNS[:3])).any():
        cohort, age, parity = register.loc[twice, _COLUMNS[:3]].iloc[0]
        raise ValueError(f"The register gives cohort {cohort}, age {age}, parity {parity} twice.")
    if not register["parity"].isin(PARITIES).all():
        raise ValueError("The register's parities must be 0 to 3. Sum higher ones into 3.")
    cohort, age = register["cohort"], register["age"]
    return register[age.isin(AGES) & (cohort >= first_cohort) & (cohort + age <= last_year)]


def usable_cells(register: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """The cells that a binomial can describe, and the count left out for each reason."""
    births, exposure = register["births"], register["exposure"]
    reasons = {
        "a missing count": ~(np.isfinite(births) & np.isfinite(exposure)),
        "negative exposure": exposure < 0,
        "zero exposure": exposure == 0,
        "more births than exposure": births > exposure,
        "negative births": births < 0,
    }
    reason = pd.Series(np.select(list(reasons.values()), list(reasons), ""))
    counts = reason.value_counts().reindex(list(reasons), fill_value=0)
    return register[(reason == "").to_numpy()], counts.rename("cells").rename_axis("left out for")


def register_rates(register: pd.DataFrame) -> xr.Dataset:
    """What the register shows over age and cohort, with NaN where it is silent.

    `rate` is by parity, for usable cells. `women` and `asfr` are over all parities. `family_size`
    sums the `asfr` of cohorts seen at every age.
    """
    cells = cut_register(register)
    if cells.empty:
        raise ValueError("The register has no cell at ages 15-44.")
    cohorts = np.arange(cells["cohort"].min(), cells["cohort"].max() + 1)
    counts, usable = (
        table.set_index(["age", "cohort", "parity"])[["births", "exposure"]]
        .to_xarray()
        .reindex(age=AGES, cohort=cohorts, parity=list(PARITIES))
        for table in (cells, usable_cells(cells)[0])
    )
    total = counts.sum("parity", skipna=False)
    asfr = total["births"] / total["exposure"]
    return xr.Dataset(
        {
            "rate": usable["births"] / usable["exposure"],
            "women": total["exposure"],
            "asfr": asfr,
            "family_size": asfr.sum("age", skipna=False),
        }
    )
