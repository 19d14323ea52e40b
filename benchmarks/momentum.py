"""Part V: the annual fit of all countries, their projection, and ten times as many."""

import pandas as pd
from harness import Row, peak_gb, run, timed

from fertutils import data, tfr
from fertutils.sampling import convergence


def all_countries() -> list[Row]:
    wpp = data.load_editions()
    with timed() as fitting:
        fit = tfr.fit_momentum(wpp.latest, earlier=[*wpp.estimates.values()], regions=wpp.regions)
    with timed() as projecting:
        tfr.project(fit, 2100, trajectories=1000)
    return [
        ("236 annual series, with compilation", f"{fitting.wall:.0f} s", "120 s"),
        ("Converged", "; ".join(convergence.shortfalls(fit)) or "yes", "yes"),
        ("1,000 trajectories of all countries to 2100", f"{projecting.wall:.1f} s", "5 s"),
        ("Memory for both", f"{peak_gb():.2f} GB", "2 GB"),
    ]


def ten_times() -> list[Row]:
    """Draft chains on copies of the world, each with regions of its own."""
    wpp, rows = data.load_editions(), []
    for copies in (1, 10):
        offsets = range(0, 1000 * copies, 1000)
        table = pd.concat(wpp.latest.eval(f"country_code = country_code + {n}") for n in offsets)
        regions = pd.concat((wpp.regions + str(n)).set_axis(wpp.regions.index + n) for n in offsets)
        with timed() as fitting:
            fit = tfr.fit_momentum(table, regions=regions, draft=True)
        with timed() as projecting:
            tfr.project(fit, 2100, trajectories=1000)
        what = f"{236 * copies:,} series: CPU for a draft fit and 1,000 trajectories; memory"
        measured = f"{fitting.cpu:.0f} s, {projecting.cpu:.1f} s, {peak_gb():.1f} GB"
        rows.append((what, measured, "Linear" if copies > 1 else ""))
    return rows


if __name__ == "__main__":
    run("momentum", all_countries, ten_times)
