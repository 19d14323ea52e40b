"""Fan charts, Lexis surfaces and small multiples."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from fertutils.plots.style import BLUE, WIDTH


def fan(
    ax: Axes,
    draws: xr.DataArray,
    *,
    color: str = BLUE,
    label: str | None = None,
    levels: Sequence[float] = (0.8, 0.95),
) -> None:
    """The median and central intervals of draws, along their one other dimension."""
    over = [dim for dim in ("chain", "draw") if dim in draws.dims]
    (along,) = set(draws.dims) - set(over)
    for level in levels:
        low, high = draws.quantile([(1 - level) / 2, (1 + level) / 2], over)
        ax.fill_between(draws[along], low, high, color=color, alpha=0.2, linewidth=0)
    ax.plot(draws[along], draws.median(over), color=color, label=label)


def points(ax: Axes, rows: pd.DataFrame, *, x: str, y: str, by: str) -> None:
    """Each group of rows in a colour and a shape of its own."""
    for (name, group), marker in zip(rows.groupby(by), itertools.cycle("os^Dv<>PX"), strict=False):
        ax.plot(group[x], group[y], marker, label=str(name).replace("$", r"\$"))


def lexis(ax: Axes, surface: xr.DataArray, **mesh_options: Any) -> QuadMesh:
    """A heat map with `age` up the side and the other dimension along the bottom."""
    (along,) = set(surface.dims) - {"age"}
    ax.grid(False)
    values = surface.transpose("age", along)
    return ax.pcolormesh(surface[along], surface["age"], values, shading="nearest", **mesh_options)


def panels(
    titles: Sequence[Any],
    *,
    xlabel: str,
    ylabel: str,
    columns: int = 3,
    height: float = 2.5,
    **subplot_options: Any,
) -> tuple[Figure, list[Axes]]:
    """A page-wide grid with a titled panel, `height` inches tall, for each title."""
    columns = min(columns, len(titles))
    rows = math.ceil(len(titles) / columns)
    size = (WIDTH, height * rows + 0.5)
    fig, grid = plt.subplots(rows, columns, figsize=size, squeeze=False, **subplot_options)
    axes = list(grid.flat)
    for position, ax in enumerate(axes):
        if position >= len(titles):
            ax.remove()
            continue
        ax.set_title(str(titles[position]), parse_math=False)
        if position + columns >= len(titles):
            ax.set_xlabel(xlabel)
            ax.tick_params(labelbottom=True)
        if position % columns == 0:
            ax.set_ylabel(ylabel)
    return fig, axes[: len(titles)]
