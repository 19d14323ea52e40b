"""The arrays behind a surface: its splines, its penalties and the cells that it must explain."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline
from scipy.linalg import block_diag

from fertutils import splines
from fertutils.male.cells import YOUNGEST, ages, exposure_by_age

YEARS_A_KNOT = 3

# Normal priors on the logs of the smoothing weights and of the dispersion.
LOG_SMOOTHING, LOG_DISPERSION, PRIOR_SD = 0.0, 7.0, 3.0
LEVEL_SD = 10


@dataclass(frozen=True)
class Design:
    """The log rates are `age_basis @ coefficients @ year_basis.T`, with men's rows first.

    Both bases are rotated so that the difference penalties are diagonal. The prior precision of
    the flattened coefficients is then `penalties @ smoothing + level_precision`.
    """

    age_basis: np.ndarray
    year_basis: np.ndarray
    penalty_names: list[str]
    penalties: np.ndarray
    level_precision: np.ndarray
    # For each single age of each cell: the cell, its place in the flat surface, its exposure.
    cell: np.ndarray
    place: np.ndarray
    exposure: np.ndarray
    # For each cell.
    births: np.ndarray
    sex: np.ndarray

    @property
    def prior_means(self) -> np.ndarray:
        """Of the log smoothing weights, and then of each sex's log dispersion."""
        counts = [len(self.penalty_names), self.sex.max() + 1]
        return np.repeat([LOG_SMOOTHING, LOG_DISPERSION], counts)


def design(
    observed: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]],
    years: np.ndarray,
    age_splines: int,
) -> Design:
    """Lay out the checked cells and the exposure of men, or of men and women, over `years`."""
    tables = {sex: table for sex, (table, _) in observed.items()}
    age_bases = age_splines_of(tables, age_splines)
    year_basis = year_splines(years, knot=max(table["year"].max() for table in tables.values()))
    by_age, age_rotation = splines.penalty_eigenbasis(age_bases[0].shape[1])
    by_year, year_rotation = splines.penalty_eigenbasis(year_basis.shape[1])

    penalties = dict(zip(["age", "year"], np.meshgrid(by_age, by_year, indexing="ij"), strict=True))
    if "female" in observed:
        # Men are a shared surface plus a gap, and women the same surface less the gap.
        age_rotation = np.kron([[1, 1], [1, -1]], age_rotation)
        penalties = {
            f"{name}, {surface}": np.kron(only, values)
            for surface, only in {"shared": [[1], [0]], "gap": [[0], [1]]}.items()
            for name, values in penalties.items()
        }
    stacked = np.column_stack([values.ravel() for values in penalties.values()])

    parts, cells_before, rows_before = [], 0, 0
    for sex, (table, exposure) in observed.items():
        part = exposure_by_age(table, exposure)
        place = (rows_before + part["age"] - YOUNGEST) * len(years) + part["year"] - years[0]
        parts.append(part.assign(place=place, cell=cells_before + part["cell"]))
        cells_before, rows_before = cells_before + len(table), rows_before + len(ages(sex))
    single_ages = pd.concat(parts)
    return Design(
        age_basis=block_diag(*age_bases) @ age_rotation,
        year_basis=year_basis @ year_rotation,
        penalty_names=list(penalties),
        penalties=stacked,
        level_precision=(stacked.sum(axis=1) == 0) / (LEVEL_SD**2 * len(stacked)),
        cell=single_ages["cell"].to_numpy(),
        place=single_ages["place"].to_numpy(),
        exposure=single_ages["exposure"].to_numpy(),
        births=pd.concat(tables)["births"].round().to_numpy(dtype=float),
        sex=np.repeat(np.arange(len(tables)), [len(table) for table in tables.values()]),
    )


def age_splines_of(tables: Mapping[str, pd.DataFrame], most: int) -> list[np.ndarray]:
    """For each sex, the same number of cubic B-splines, spread evenly over its age groups.

    No spline then lies wholly inside one group, where the births could not place it.
    """
    middles = {}
    for sex, table in tables.items():
        finest = table[table["year"] == table["year"].mode().max()]
        middles[sex] = (finest["age_from"] + finest["age_to"]).to_numpy() / 2
        if len(finest) < 4:
            raise ValueError(f"The {sex} births have {len(finest)} age groups. A surface needs 4.")
    size = min(most, *map(len, middles.values()))
    bases = []
    for sex, middle in middles.items():
        sites = np.quantile(middle, np.linspace(0, 1, size))
        inner = (sites[1:-3] + sites[2:-2] + sites[3:-1]) / 3
        span = ages(sex)
        knots = np.concatenate([[span[0]] * 4, inner, [span[-1]] * 4])
        bases.append(BSpline.design_matrix(span, knots, 3).toarray())
    return bases


def year_splines(years: np.ndarray, knot: int) -> np.ndarray:
    """With a knot on the last year of data, every forecast leaves the data in the same way."""
    before, after = (math.ceil(abs(end - knot) / YEARS_A_KNOT) for end in (years[0], years[-1]))
    low, high = knot - before * YEARS_A_KNOT, knot + after * YEARS_A_KNOT
    return splines.basis(years, low, high, size=before + after + 3)
