"""Tell schedules of survival and fertility in the wrong units from what a population can have."""

import numpy as np
import xarray as xr

# Far outside any TFR on record, and far inside an error by a factor of 100.
_CHILDREN = (0.02, 30)
# A worked example of a few ages may have any survival.
_FEWEST_AGES = 20


def implausible(survival: xr.DataArray, fertility: xr.DataArray) -> dict[str, xr.DataArray]:
    """For each mistake, which schedules over single years of `age` show it."""
    children = fertility.sum("age")
    mistakes = {
        f"fertility sums to over {_CHILDREN[1]} children. It must be births per person: "
        "divide rates per 1,000 by 1,000": children > _CHILDREN[1],
        f"fertility sums to under {_CHILDREN[0]} children. It must be births per person, and may "
        "have been divided by 1,000 twice": (children > 0) & (children < _CHILDREN[0]),
    }
    if survival.sizes["age"] >= _FEWEST_AGES:
        mistakes |= {
            "survival looks cumulative, like a life table's l(x). It must be the chance of living "
            "one more year: divide each age's value into the next one's": _is_cumulative(survival),
            "survival is under 0.4 at most ages. It may be the chance of dying, or come from "
            "death rates per 1,000": (survival < 0.4).mean("age") > 0.5,
        }
    return mistakes


def _is_cumulative(survival: xr.DataArray) -> xr.DataArray:
    """Yearly survival rises after infancy, and survival from birth never does.

    A stylised yearly schedule may not rise either, but it spares those at 90, or most of the young.
    """
    closed = survival.isel(age=slice(-1)).sel(age=slice(None, 90))
    change = closed.diff("age")
    falls = (change <= 0).all("age") & ((change < 0).mean("age") > 0.3)
    lives_to_50 = closed.sel(age=slice(None, 49)).prod("age")
    at_90 = closed.reindex(age=[90], fill_value=-np.inf).squeeze("age", drop=True)
    return falls & (lives_to_50 < 0.85) & (at_90 < 0.6)
