"""Part I: the fit of all countries, their projection, and ten times as many."""

import arviz as az
import pandas as pd
from harness import Row, peak_gb, run, timed

from fertutils import data, tfr
from fertutils.sampling import convergence
from fertutils.tfr.three_phase.simulation import simulate_declines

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
    speed = az.ess(again.posterior["world_mean"].sel(parameter="d_star").values) / compiled.cpu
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


def by_gibbs() -> list[Row]:
    table = wpp2008()
    with timed() as fitting:
        fit = tfr.fit(table, seed=1, sampler="gibbs")
    label = "By the Gibbs sampler, with the hierarchical Phase III"
    return [
        (f"{label}: 196 countries, with compilation", f"{fitting.wall:.0f} s", "120 s"),
        (f"{label}: converged", "; ".join(convergence.shortfalls(fit)) or "yes", "yes"),
        (f"{label}: memory", f"{peak_gb():.2f} GB", "2 GB"),
    ]


def ten_times() -> list[Row]:
    """Draft chains, which show how the cost grows without a long wait."""
    options = {"post_transition": "replacement", "sampler": "gibbs", "draft": True}
    tfr.fit(simulate_declines(20, seed=1)[0], **options)  # Compiles.
    rows = []
    for count in (196, 1960):
        table, _ = simulate_declines(count, seed=1)
        with timed() as fitting:
            fit = tfr.fit(table, **options)
        with timed() as projecting:
            tfr.project(fit, 2100, 1, trajectories=1000)
        measured = f"{fitting.wall:.0f} s, {projecting.wall:.1f} s, {peak_gb():.1f} GB"
        what = f"{count:,} simulated countries: a draft Gibbs fit, 1,000 trajectories, and memory"
        rows.append((what, measured, ""))
    return rows


if __name__ == "__main__":
    run("tfr", all_countries, by_gibbs, ten_times)
