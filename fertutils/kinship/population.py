"""The population whose births give the ages of parents. Arrays end in sex and age, women first."""

import numpy as np

FEMALE_SHARE = 1 / 2.04


def survive(people: np.ndarray, survival: np.ndarray, out: np.ndarray) -> None:
    """Write the survivors, a year older, to `out`. The last age keeps its own; age 0 is left."""
    np.multiply(people[..., :-1], survival[..., :-1], out=out[..., 1:])
    out[..., -1] += people[..., -1] * survival[..., -1]


def next_year(
    people: np.ndarray, survival: np.ndarray, fertility: np.ndarray, newborn: np.ndarray
) -> np.ndarray:
    """The population a year on, with no migration. Its births are those of its women."""
    later = np.empty(np.broadcast_shapes(people.shape, survival.shape, fertility.shape))
    survive(people, survival, out=later)
    later[..., 0] = (people * fertility)[..., 0, :].sum(axis=-1, keepdims=True) * newborn
    return later


def stable_population(
    survival: np.ndarray, fertility: np.ndarray, newborn: np.ndarray
) -> np.ndarray:
    """People by sex and age for each birth, in the long run under one year's rates."""
    # Women past childbearing do not affect growth, and could hide it behind their own survival.
    leslie = np.diag(survival[0, :-1], k=-1)
    leslie[-1, -1] = survival[0, -1]
    leslie[0] = newborn[0] * fertility[0]
    fertile = np.flatnonzero(fertility[0])[-1] + 1
    growth = np.abs(np.linalg.eigvals(leslie[:fertile, :fertile])).max()

    people = np.column_stack([newborn, survival[:, :-1] / growth]).cumprod(axis=1)
    staying = survival[:, -1] / growth
    people[:, -1] /= np.where(staying < 1, 1 - staying, 1)
    return people
