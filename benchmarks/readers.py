"""The readers, on invented files as large as the largest downloads, and ten times that."""

import multiprocessing
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Row, peak_gb, run, timed

from fertutils import data

SCALES = (1, 10)


def world_bank() -> list[Row]:
    return _measure("World Bank, 266 places by 66 years", _world_bank, data.read_tfr)


def data_portal() -> list[Row]:
    return _measure("UN Data Portal, 45,000 rows", _data_portal, data.read_tfr)


def hfd() -> list[Row]:
    return _measure("HFD rates, 132,000 rows", _hfd, data.read_hmd)


def dhs() -> list[Row]:
    return _measure("DHS recode, 40,000 women by 1,000 columns", _dhs, data.read_birth_histories)


def _measure(
    what: str, write: Callable[[Path, int], None], read: Callable[[Path], object]
) -> list[Row]:
    """CPU time and added memory. Another process writes the files, so that its peak is not ours."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / f"{scale}.txt" for scale in SCALES]
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            list(pool.map(write, paths, SCALES))
        before, figures = peak_gb(), []
        for path in paths:
            with timed() as timing:
                read(path)
            figures.append(f"{timing.cpu:.1f} s and {1000 * (peak_gb() - before):,.0f} MB")
    return [(f"{what}; then ten times that", "; ".join(figures), "Linear")]


def _grid(**sizes: int) -> pd.DataFrame:
    return pd.MultiIndex.from_product(map(range, sizes.values()), names=list(sizes)).to_frame(
        index=False
    )


def _rates(*shape: int) -> np.ndarray:
    return np.random.default_rng(1).uniform(1, 7, shape).round(3)


def _world_bank(path: Path, scale: int) -> None:
    codes = [f"P{place}" for place in range(266 * scale)]
    keys = {"Country Name": codes, "Country Code": codes, "Indicator Code": "SP.DYN.TFRT.IN"}
    years = pd.DataFrame(_rates(len(codes), 66), columns=range(1960, 2026))
    pd.DataFrame(keys).join(years).to_csv(path, index=False)


def _data_portal(path: Path, scale: int) -> None:
    rows = _grid(place=300 * scale, year=150)
    columns = {
        "IndicatorName": "Total fertility rate",
        "Source": "World Population Prospects",
        "Location": "Place " + rows["place"].astype(str),
        "Iso3": "P" + rows["place"].astype(str),
        "Time": 1950 + rows["year"],
        "Variant": "Median",
        "Sex": "Both sexes",
        "Age": "Total",
        "EstimateMethod": "Interpolation",
        "Value": _rates(len(rows)),
    }
    pd.DataFrame(columns).to_csv(path, index=False)


def _hfd(path: Path, scale: int) -> None:
    rows = _grid(Code=40 * scale, Year=75, Age=44)
    rows = rows.assign(Year=rows["Year"] + 1950, ASFR=(_rates(len(rows)) / 50).round(5))
    rows.to_csv(path, sep=" ", index=False)


def _dhs(path: Path, scale: int) -> None:
    count, rng = 40_000 * scale, np.random.default_rng(1)
    born, children = rng.integers(800, 1000, count), rng.integers(7, size=count)
    columns = {"caseid": np.arange(count), "v005": 1_000_000, "v008": 1380, "v011": born}
    for order in range(1, 21):
        columns[f"b3_{order:02}"] = np.where(order <= children, born + 370 - 20 * order, np.nan)
    unused = pd.DataFrame(np.zeros((count, 976), dtype=np.int8)).add_prefix("s")
    pd.DataFrame(columns).join(unused).to_stata(path, write_index=False)


if __name__ == "__main__":
    run("readers", world_bank, data_portal, hfd, dhs)
