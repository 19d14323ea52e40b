"""Time the male fertility surface and the kinship model: `python benchmarks/male.py [case]`."""

import statistics

import numpy as np
import xarray as xr
from harness import Row, peak_gb, run, timed

from fertutils import data, kinship


def surface() -> list[Row]:
    from fertutils import male, sampling  # Here, so that PyMC is not in the kin cases' memory.

    countries, stand_in = data.load_parents({"England and Wales": "GBRTENW"})
    births, exposure = next(iter(countries.values())).male
    births = births.query("1982 <= year <= 2011")
    with timed() as first:
        male.fit(births, exposure, 2020, draft=True)
    with timed() as cold:
        male.fit(births, exposure, 2020, seed=2)
    with timed() as full:
        fit = male.fit(births, exposure, 2020)
    table = sampling.diagnostics(fit)
    mixing = f"R-hat {table['r_hat'].max():.3f}, effective size {table['ess_bulk'].min():,.0f}"
    return [
        ("Male surface: compilation and a draft fit", f"{first.wall:.0f} s", ""),
        ("Male surface: compilation and a full fit", f"{cold.wall:.0f} s", ""),
        (
            f"Male surface, 1982-2020, converged, on {stand_in or 'England and Wales'}",
            f"{full.wall:.1f} s ({full.cpu:.1f} s of CPU; {mixing})",
            "60 s",
        ),
    ]


def kin_once() -> list[Row]:
    table = _simulated_rates(years=40, draws=1).isel(draw=0).to_dataframe().reset_index()
    seconds = []
    for _ in range(9):
        with timed() as timing:
            kinship.expected_kin(table)
        seconds.append(timing.wall)
    measured = f"{statistics.median(seconds):.3f} s (median of 9; the first {seconds[0]:.3f} s)"
    return [("Two-sex kinship, 40 years, 101 ages, from a simulated table", measured, "0.15 s")]


def kin_draws() -> list[Row]:
    rates = _simulated_rates(years=100, draws=500)
    with timed() as timing:
        kinship.expected_kin(rates)
    what = "Two-sex kinship, 500 simulated draws over 100 years, every kin and age of Focal"
    measured = f"{timing.wall:.0f} s ({timing.cpu:.0f} s of CPU), {peak_gb():.2f} GB"
    return [(what, measured, "90 s, 2 GB")]


def _simulated_rates(years: int, draws: int) -> xr.Dataset:
    """The invented country, with its last rates held, and each draw's scaled at random."""
    country, sexes = data.simulate_parents(), ["female", "male"]
    span = {"year": country.population["year"].values[0] + np.arange(years)}
    schedules = [data.true_fertility(sex).expand_dims(sex=[sex]) for sex in sexes]
    fertility = xr.concat(schedules, "sex", join="outer", fill_value=0)
    rng = np.random.default_rng(1)
    deaths, births = (
        rates.reindex(span, method="ffill")
        * xr.DataArray(rng.lognormal(0, 0.1, draws), dims="draw")
        for rates in (country.death_rates, fertility)
    )
    return kinship.assemble_rates(deaths, births, country.population)


if __name__ == "__main__":
    run("male", surface, kin_once, kin_draws)
