"""Weighted binomial P-spline GAMs on covariate patterns, in pygam.

pygam chooses smoothness by grid search, which is out of reach with a parameter for every term.
`score_gam` finds those parameters and the BIC from the normal equations, and pygam takes them.
"""

import functools
import logging
import operator
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pygam
from scipy import sparse, special

from fertutils import splines
from fertutils.parity.gam.design import PRIOR_SD, Design, Grid, birth_effects
from fertutils.parity.gam.patterns import COLUMNS, covariate_patterns
from fertutils.parity.gam.smoothing import Mode, find_mode
from fertutils.parity.gam.terms import COVARIATES, Terms, parse

_FIRST_TAU = 0.05
_log = logging.getLogger(__name__)


class Score(NamedTuple):
    design: Design
    mode: Mode
    deviance: float
    bic: float


class Gam(NamedTuple):
    """A fitted GAM. `patterns` has gained the `fitted` probability; `tau` is 1 / lambda."""

    model: pygam.LogisticGAM
    terms: Terms
    grid: Grid
    patterns: pd.DataFrame
    tau: pd.Series
    edof: float
    bic: float

    def predict(self, cells: pd.DataFrame, width: float = 0.95) -> pd.DataFrame:
        """`cells` with the `rate` and pygam's frequentist interval, `low` to `high`."""
        features = _features(self.checked(cells), self.terms, self.grid).to_numpy()
        low, high = self.model.confidence_intervals(features, width=width).T
        return cells.assign(rate=self.model.predict_mu(features), low=low, high=high)

    def checked(self, cells: pd.DataFrame) -> pd.DataFrame:
        """The model's variables in `cells`. Beyond its basis pygam would carry a straight line."""
        columns = {}
        for letter in [letter for letter in COLUMNS if letter in self.terms.names]:
            name = COLUMNS[letter]
            if name not in cells:
                raise ValueError(f"The cells have no column {name}, which {self.terms} needs.")
            if letter in COVARIATES:
                levels = list(self.grid.levels[letter])
                column, known = cells[name].astype(str), pd.CategoricalDtype(levels)
                valid, allowed = column.isin(levels), f"one of {levels}"
            else:
                values, _ = self.grid.spline(letter)
                column, known = cells[name], int
                valid, allowed = column.isin(values), f"a whole number, {values[0]} to {values[-1]}"
            if not valid.all():
                raise ValueError(f"{name} is {column[~valid].iloc[0]}, and must be {allowed}.")
            columns[name] = column.astype(known)
        return pd.DataFrame(columns)


def fit_gam(
    records: pd.DataFrame,
    parity: int,
    terms: str | Sequence[str],
    *,
    cohorts: tuple[int, int] | None = None,
) -> Gam:
    """The GAM with these terms, from the survey alone. `cohorts` widens its basis to forecast."""
    parsed = parse(terms)
    patterns = covariate_patterns(records, parity, parsed)
    if cohorts is not None:
        patterns = patterns[patterns["cohort"].between(*cohorts)]
        if patterns.empty:
            raise ValueError(f"The records have no cohort within {cohorts} at parity {parity}.")
    score = score_gam(patterns, parsed, cohorts=cohorts)
    grid, tau = score.design.grid, pd.Series(score.mode.tau, score.design.smooths, name="tau")
    features = _features(patterns, parsed, grid)
    model = pygam.LogisticGAM(pygam_terms(parsed, grid, tau, list(features)), callbacks=[])
    observed = patterns["weighted_births"] / patterns["trials"]
    with np.errstate(invalid="ignore"):  # pygam's R-squared, unused here, fails on proportions.
        model.fit(features.to_numpy(), observed.clip(upper=1), weights=patterns["trials"])

    fitted, edof = model.predict_mu(features.to_numpy()), model.statistics_["edof"]
    bic = _bic(patterns, _deviance(patterns, special.logit(fitted)), edof)
    return Gam(model, parsed, grid, patterns.assign(fitted=fitted), tau, edof, bic)


def pygam_terms(terms: Terms, grid: Grid, tau: pd.Series, features: list[str]) -> Any:
    """Equation (1) in pygam's words. A level's deviation is a smooth times its indicator."""

    def spline(clock: str, term: str, by: int | None = None) -> Any:
        values, size = grid.spline(clock)
        return pygam.s(
            features.index(clock),
            n_splines=size,
            edge_knots=[values[0], values[-1]],
            penalties=_first_differences,
            lam=1 / tau[f"{term} along {clock}"],
            by=by,
        )

    def levels(covariate: str) -> list[int]:
        return [i for i, name in enumerate(features) if name.startswith(f"{covariate}=")]

    parts = []
    for term in terms.names:
        if term in ("A", "C", "T"):
            parts += [spline(term, term)]
        elif term in ("AC", "AT", "CT"):
            parts += [pygam.te(spline(term[0], term), spline(term[1], term))]
        elif term in ("Q", "H", "QH"):
            parts += [pygam.l(level, lam=1 / PRIOR_SD**2) for level in levels(term)]
        else:
            parts += [spline(term[0], term, by=level) for level in levels(term[1])]
    return functools.reduce(operator.add, parts)


def score_gam(
    patterns: pd.DataFrame,
    terms: Terms,
    *,
    cohorts: tuple[int, int] | None = None,
    near: Score | None = None,
) -> Score:
    """Smoothing parameters by marginal likelihood, and the BIC. `near` is only a place to start."""
    grid = Grid.around(patterns, cohorts)
    design = Design(grid, birth_effects(grid, terms))
    matrix = design.matrix(grid.locate(patterns))
    births, trials = patterns["weighted_births"].to_numpy(), patterns["trials"].to_numpy()
    if not 0 < births.sum() < trials.sum():
        raise ValueError("A GAM needs both years with a birth and years without at this parity.")

    def log_likelihood(coefficients: np.ndarray) -> float:
        return -_deviance(patterns, matrix @ coefficients) / 2

    def expand(coefficients: np.ndarray, _: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        chance = special.expit(matrix @ coefficients)
        scaled = matrix * np.sqrt(trials * chance * (1 - chance))[:, None]
        return (births - trials * chance) @ matrix, scaled.T @ scaled

    start = _start(design, special.logit(births.sum() / trials.sum()), near)
    tau = np.full(len(design.smooths), _FIRST_TAU)
    mode = find_mode(design, log_likelihood, expand, start, tau, hyperprior=False, tolerance=0.01)
    if not mode.converged:
        _log.warning("The smoothing of %s did not settle, so its BIC is approximate.", terms)
    deviance = -2 * log_likelihood(mode.coefficients)
    return Score(design, mode, deviance, _bic(patterns, deviance, mode.edof))


def _start(design: Design, intercept: float, near: Score | None) -> np.ndarray:
    start = np.zeros(design.size)
    start[0] = intercept
    if near is not None:
        known = dict(zip(near.design.labels(), near.mode.coefficients, strict=True))
        start[:] = [known.get(label, 0) for label in design.labels()]
    return start


def _deviance(patterns: pd.DataFrame, log_odds: np.ndarray) -> float:
    """Of the yes-or-no records, not the patterns, so that it compares across groupings."""
    births, trials = patterns["weighted_births"].to_numpy(), patterns["trials"].to_numpy()
    return float(-2 * (births @ log_odds - trials @ np.logaddexp(0, log_odds)))


def _bic(patterns: pd.DataFrame, deviance: float, edof: float) -> float:
    return float(deviance + edof * np.log(patterns["records"].sum()))


def _first_differences(size: int, coef: None = None) -> sparse.csc_array:
    return sparse.csc_array(splines.difference_penalty(size))


def _features(cells: pd.DataFrame, terms: Terms, grid: Grid) -> pd.DataFrame:
    """The clocks, and an indicator for each level: pygam's `by` multiplies."""
    features: dict[str, Any] = {c: cells[COLUMNS[c]] for c in "ACT" if c in terms.names}
    levels = grid.levels
    for letter, labels in levels.items():
        features |= {f"{letter}={label}": cells[COVARIATES[letter]] == label for label in labels}
    if "QH" in terms.names:
        for q in levels["Q"]:
            features |= {
                f"QH={q},{h}": features[f"Q={q}"] & features[f"H={h}"] for h in levels["H"]
            }
    return pd.DataFrame(features).astype(float)
