"""Every effect of a parity model as `left @ coefficients @ right.T`, added to a two-way table.

Splines are held in the eigenbasis of their first-difference penalty. There the priors (9) and
(10) of Ellison et al. make the coefficients independent normals.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fertutils import splines
from fertutils.parity.gam.terms import COVARIATES, Terms
from fertutils.parity.records.ranges import AGES, YEARS_SINCE_BIRTH, YOUNGEST_MOTHER

PRIOR_SD = 10.0

# A group is a combination of education and origin. A wait is a time since last birth. The first
# six tables sum to the log odds of a birth. The rest describe who is at risk.
TABLES = {
    "age_cohort": ("age", "cohort"),
    "age_group": ("age", "group"),
    "group_cohort": ("group", "cohort"),
    "age_wait": ("age", "wait"),
    "wait_cohort": ("wait", "cohort"),
    "group_wait": ("group", "wait"),
    "share_by_age": ("age", "group"),
    "share_by_cohort": ("group", "cohort"),
    "spacing": ("group", "age_and_wait"),
}
_BIRTH_TABLES = list(TABLES)[:6]
_DIMENSION = {"A": "age", "C": "cohort", "T": "wait", "Q": "group", "H": "group"}


@dataclass(frozen=True)
class Grid:
    """The cells on which a model lives. `levels` holds the labels of Q and H, where present."""

    first_cohort: int
    last_cohort: int
    has_waits: bool = False
    levels: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @classmethod
    def around(cls, patterns: pd.DataFrame, cohorts: tuple[int, int] | None = None) -> "Grid":
        first, last = cohorts or (patterns["cohort"].min(), patterns["cohort"].max())
        if not first < last:
            raise ValueError(f"Cohorts {first} to {last} are too few: a smooth needs at least two.")
        levels = {
            letter: list(patterns[column].cat.categories)
            for letter, column in COVARIATES.items()
            if column in patterns
        }
        return cls(int(first), int(last), "years_since_birth" in patterns, levels)

    @property
    def cohorts(self) -> np.ndarray:
        return np.arange(self.first_cohort, self.last_cohort + 1)

    @property
    def waits(self) -> np.ndarray:
        return YEARS_SINCE_BIRTH if self.has_waits else YEARS_SINCE_BIRTH[:1]

    @property
    def possible(self) -> np.ndarray:
        """Over age and wait: False where the last birth would have come before age 12."""
        return AGES[:, None] - self.waits >= YOUNGEST_MOTHER

    @property
    def sizes(self) -> dict[str, int]:
        return {
            "age": len(AGES),
            "cohort": len(self.cohorts),
            "group": math.prod(map(len, self.levels.values())),
            "wait": len(self.waits),
            "age_and_wait": self.possible.size,
        }

    def shape(self, table: str) -> tuple[int, int]:
        rows, columns = TABLES[table]
        return self.sizes[rows], self.sizes[columns]

    def spline(self, letter: str) -> tuple[np.ndarray, int]:
        """A clock's values and its number of cubic B-splines."""
        if letter == "C":
            return self.cohorts, math.ceil((self.last_cohort - self.first_cohort) / 5) + 3
        return {"A": (AGES, 10), "T": (YEARS_SINCE_BIRTH, 8)}[letter]

    def indicators(self, letter: str) -> np.ndarray:
        """A row for each group, and a column for each level of one covariate."""
        shape = [len(labels) for labels in self.levels.values()]
        level = np.indices(shape)[list(self.levels).index(letter)].ravel()
        return np.eye(len(self.levels[letter]))[level]

    def locate(self, patterns: pd.DataFrame) -> dict[str, np.ndarray]:
        """The position of each row along each dimension; 0 where the rows lack its variable."""
        age = patterns["age"].to_numpy() - AGES[0]
        group = wait = np.zeros_like(age)
        for letter, labels in self.levels.items():
            group = group * len(labels) + patterns[COVARIATES[letter]].cat.codes.to_numpy()
        if self.has_waits:
            wait = patterns["years_since_birth"].to_numpy() - 1
        return {
            "age": age,
            "cohort": patterns["cohort"].to_numpy() - self.first_cohort,
            "group": group,
            "wait": wait,
            "age_and_wait": age * len(self.waits) + wait,
        }


class Margin(NamedTuple):
    """One side of an effect: its columns, and the penalty on each if it is a smooth."""

    columns: np.ndarray
    penalty: np.ndarray | None = None
    clock: str = ""

    def without_constant(self) -> "Margin":
        penalty = None if self.penalty is None else self.penalty[1:]
        return Margin(self.columns[:, 1:], penalty, self.clock)


class Effect(NamedTuple):
    name: str
    table: str
    left: Margin
    right: Margin

    @property
    def shape(self) -> tuple[int, int]:
        return self.left.columns.shape[1], self.right.columns.shape[1]

    def penalties(self) -> Iterator[tuple[str, np.ndarray]]:
        """The name and the diagonal penalty of each smoothing parameter."""
        for axis, margin in enumerate((self.left, self.right)):
            if margin.penalty is not None:
                name = f"{self.name} along {margin.clock}"
                spread = np.broadcast_to(np.expand_dims(margin.penalty, 1 - axis), self.shape)
                yield name, spread.ravel()


class Design:
    """Effects side by side, sharing one vector of coefficients."""

    def __init__(self, grid: Grid, effects: Sequence[Effect]) -> None:
        self.grid, self.effects = grid, list(effects)
        ends = np.cumsum([0] + [math.prod(effect.shape) for effect in effects]).tolist()
        self.slices = [slice(*pair) for pair in itertools.pairwise(ends)]
        self.size = ends[-1]
        rows = {
            name: np.pad(penalty, (part.start, self.size - part.stop))
            for effect, part in zip(effects, self.slices, strict=True)
            for name, penalty in effect.penalties()
        }
        self.smooths = list(rows)
        self.penalties = np.reshape(list(rows.values()), (len(rows), self.size))
        self.unpenalised = np.where(self.penalties.any(axis=0), 0, PRIOR_SD**-2)

    def precision(self, tau: Any) -> Any:
        """The prior precision of each coefficient: S / tau, summed over its penalties."""
        return (1 / tau) @ self.penalties + self.unpenalised

    def tables(self, coefficients: Any) -> dict[str, Any]:
        """The effects summed into their tables, from an array or a tensor of coefficients."""
        leading = tuple(coefficients.shape[axis] for axis in range(coefficients.ndim - 1))
        tables = {name: np.zeros((*leading, *self.grid.shape(name))) for name in TABLES}
        for effect, part in zip(self.effects, self.slices, strict=True):
            block = coefficients[..., part].reshape((*leading, *effect.shape))
            surface = effect.left.columns @ block @ effect.right.columns.T
            tables[effect.table] = tables[effect.table] + surface
        return tables

    def matrix(self, positions: Mapping[str, np.ndarray]) -> np.ndarray:
        """The usual design matrix, with a row for each position."""
        blocks = []
        for effect in self.effects:
            rows, columns = (positions[dimension] for dimension in TABLES[effect.table])
            left, right = effect.left.columns[rows], effect.right.columns[columns]
            blocks.append((left[:, :, None] * right[:, None, :]).reshape(len(rows), -1))
        return np.hstack(blocks)

    def labels(self) -> list[str]:
        return [f"{e.name} [{i}, {j}]" for e in self.effects for i, j in np.ndindex(e.shape)]


def birth_effects(grid: Grid, terms: Terms) -> list[Effect]:
    """The GAM of equation (1). A smooth by level deviates from the global one at every level."""
    effects = [Effect("intercept", "age_cohort", constant(grid, "age"), constant(grid, "cohort"))]
    for name in terms.names:
        if name == "QH":
            margins = {"group": Margin(np.eye(grid.sizes["group"]))}
        else:
            # A tensor keeps all its columns, as in the paper's footnote 8.
            is_tensor = len(name) == 2 and not set(name) & set(COVARIATES)
            margins = {_DIMENSION[letter]: _margin(grid, letter, is_tensor) for letter in name}
        table = next(t for t in _BIRTH_TABLES if set(margins) <= set(TABLES[t]))
        left, right = (margins.get(side) or constant(grid, side) for side in TABLES[table])
        effects.append(Effect(name, table, left, right))
    # The sampler does best when it meets the tensors before the main effects that they overlap.
    return sorted(effects, key=lambda effect: effect.name not in ("intercept", "AC", "AT", "CT"))


def constant(grid: Grid, dimension: str) -> Margin:
    return Margin(np.ones((grid.sizes[dimension], 1)))


def smooth(values: np.ndarray, size: int, clock: str) -> Margin:
    """A P-spline over the range of `values`. Its first column is the constant."""
    eigenvalues, vectors = splines.penalty_eigenbasis(size)
    columns = splines.basis(values, values.min(), values.max(), size) @ vectors
    return Margin(columns, eigenvalues, clock)


def _margin(grid: Grid, letter: str, whole: bool) -> Margin:
    if letter in COVARIATES:
        return Margin(grid.indicators(letter))
    margin = smooth(*grid.spline(letter), letter)
    return margin if whole else margin.without_constant()
