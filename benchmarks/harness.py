"""Time cases in fresh processes, and keep the figures for the book's benchmark page."""

import multiprocessing
import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from fertutils import settings
from fertutils.data.catalogue import download_folder

RESULTS = Path(__file__).resolve().parent.parent / "book" / "results"

# What was measured, the figure with its unit, and the target.
Row = tuple[str, str, str]


@dataclass
class Timing:
    wall: float = 0
    cpu: float = 0


@contextmanager
def timed() -> Iterator[Timing]:
    """Seconds on the clock, and of this process's CPU."""
    timing, wall, cpu = Timing(), time.perf_counter(), time.process_time()
    yield timing
    timing.wall, timing.cpu = time.perf_counter() - wall, time.process_time() - cpu


def peak_gb() -> float:
    """The most memory that this process has held."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def run(name: str, *cases: Callable[[], list[Row]]) -> None:
    """Run all cases, or those named on the command line, with no cached fit or compilation."""
    path = RESULTS / f"benchmark-{name}.csv"
    chosen = [case for case in cases if case.__name__ in sys.argv[1:] or not sys.argv[1:]]
    if not chosen:
        sys.exit(f"Choose from: {', '.join(case.__name__ for case in cases)}")
    keep_old = len(chosen) < len(cases) and path.exists()
    old = pd.read_csv(path, keep_default_na=False).to_numpy() if keep_old else []
    rows = {row[0]: tuple(row) for row in old}
    os.environ["FERTUTILS_DATA"] = str(settings.folder("DATA") or _default_data_folder())
    for case in chosen:
        with tempfile.TemporaryDirectory() as scratch:
            os.environ.update(
                FERTUTILS_CACHE=scratch,
                NUMBA_CACHE_DIR=scratch,
                PYTENSOR_FLAGS=f"base_compiledir={scratch}",
                OPENBLAS_NUM_THREADS="1",
            )
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                for row in pool.submit(case).result():
                    print(*row, sep=" | ", flush=True)
                    rows[row[0]] = row
        table = pd.DataFrame(list(rows.values()), columns=["What", "Measured", "Target"])
        table.to_csv(path, index=False)


def _default_data_folder() -> Path:
    shared = RESULTS.parents[2] / "shared" / "data"
    return shared if shared.is_dir() else download_folder()
