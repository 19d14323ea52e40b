"""Part I: the fit of all countries, their projection, and ten times as many."""

import arviz as az
import pandas as pd
from harness import Row, peak_gb, run, timed

from fertutils import convergence, data, tfr
from fertutils.tfr.simulation import simulate_declines

BAYESTFR_ESS_PER_SECOND = 0.03


def wpp2008() -> pd.DataFrame:
    return tfr.round_half_up(tfr.until(data.read_tfr(data.locate("wpp2008/tfr.txt")), 2010))


def all_countries() -> list[Row]:
    table = wpp2008()
    with timed() as paper:
        tfr.fit(table, post_transition="replacement", seed=1)
    with timed() as phase_3:  # Phase II now comes from the cache.
        fit = tfr.fit(table, seed=1)
    memory = peak_gb()
    with timed() as compiled:
        again = tfr.fit(table, post_transition="replacement", seed=2)
    speed = (
        float(az.ess(again, ["world_mean"])["world_mean"].sel(parameter="d_star")) / compiled.cpu
    )
    with timed() as projecting:
        tfr.project(fit, 2100, 1, trajectories=1000)
    return [
        ("The paper's model, 196 countries, with compilation", f"{paper.wall:.0f} s", "120 s"),
        ("The same with the hierarchical Phase III", f"{paper.wall + phase_3.wall:.0f} s", "120 s"),
        ("Converged", "; ".join(convergence.shortfalls(fit)) or "yes", "yes"),
        ("Memory", f"{memory:.2f} GB", "2 GB"),
        (
            "Effective samples of the world mean of d* per CPU second, without compilation",
            f"{speed:.1f}, or {speed / BAYESTFR_ESS_PER_SECOND:.0f} times bayesTFR",
            "300 times",
        ),
        ("1,000 trajectories of all countries to 2100", f"{projecting.wall:.2f} s", "2 s"),
    ]


def ten_times() -> list[Row]:
    table, _ = simulate_declines(1960, seed=1)
    with timed() as fitting:
        fit = tfr.fit(table, post_transition="replacement", seed=1)
    with timed() as projecting:
        tfr.project(fit, 2100, 1, trajectories=1000)
    label = "1,960 simulated countries"
    return [
        (f"{label}: fit, with compilation", f"{fitting.wall:.0f} s", ""),
        (f"{label}: converged", "; ".join(convergence.shortfalls(fit)) or "yes", ""),
        (f"{label}: 1,000 trajectories", f"{projecting.wall:.1f} s", ""),
        (f"{label}: memory", f"{peak_gb():.1f} GB", ""),
    ]


if __name__ == "__main__":
    run("tfr", all_countries, ten_times)
