"""Run nutpie on the transported density, through the book's cache and convergence check."""

import inspect

import arviz as az
import numpy as np
import xarray as xr
from nutpie.compiled_pyfunc import from_pyfunc
from threadpoolctl import threadpool_limits

from fertutils import sampling
from fertutils.parity.gam import smoothing
from fertutils.parity.gam.design import Design
from fertutils.parity.pooling.fast import likelihood, transport
from fertutils.parity.pooling.inputs import Evidence
from fertutils.parity.records.ranges import AGES
from fertutils.sampling import cache, convergence, nuts

# A near-normal posterior needs no more than 7 steps a draw. A fit that misses the book's standard
# is drawn again, for longer and in smaller steps.
_DRAFT = [{"chains": 2, "tune": 100, "draws": 250, "target_accept": 0.8, "maxdepth": 3}]
_FULL = [
    {"chains": 4, "tune": 150, "draws": 1000, "target_accept": 0.8, "maxdepth": 3},
    {"chains": 4, "tune": 200, "draws": 1500, "target_accept": 0.87, "maxdepth": 4},
    {"chains": 4, "tune": 500, "draws": 3000, "target_accept": 0.95, "maxdepth": 6},
]


def sample(
    design: Design,
    evidence: Evidence,
    *,
    seed: int,
    stream: int,
    draft: bool,
    with_rate: bool,
    cores: int | None = None,
) -> az.InferenceData:
    """Draws of `coefficients` and `tau`, and of `rate`. Fits in other streams are independent.

    Convergence is checked on every parameter, and on `rate_checked`: the rate at about one point
    for each spline of the surface. The whole rate is not cached, as it is quick to rebuild.
    The draws do not depend on how many `cores` the chains share.
    """
    data = likelihood.pack(design, evidence)
    nuts_seed = int(np.random.SeedSequence([seed, stream]).generate_state(1)[0])

    def run() -> az.InferenceData:
        with threadpool_limits(1):  # The chains already fill the cores.
            moves = transport.build(design, data, _flat_start(design, evidence))
            for options in _DRAFT if draft else _FULL:
                fit = _draw(design, moves, data, {**options, "seed": nuts_seed, "cores": cores})
                if with_rate:
                    rate = _rate(design, data, fit)
                    checked = rate[..., ::-3, ::-4].rename(age="some_age", cohort="some_cohort")
                    fit.posterior["rate_checked"] = checked.copy()
                convergence.measure(fit, list(fit.posterior))
                if not convergence.shortfalls(fit):
                    break
        return fit

    labels = (design.labels(), design.grid.first_cohort, with_rate, stream)
    # The rest of the package reaches the draws only through the arrays in the key.
    source = (cache.source_digest(sample), inspect.getsource(smoothing))
    key = (source, data, design.penalties, design.unpenalised, labels)
    fit = sampling.checked_fit(key, run, report=[], seed=seed, draft=draft)
    if with_rate:
        fit.posterior["rate"] = _rate(design, data, fit)
    return fit


def _flat_start(design: Design, evidence: Evidence) -> np.ndarray:
    """The same chance of a birth everywhere."""
    w, start = evidence.weight, np.zeros(design.size)
    births = (1 - w) * evidence.survey_births.sum() + w * evidence.register_births.sum()
    trials = (1 - w) * evidence.survey_trials.sum() + w * evidence.register_exposure.sum()
    start[0] = np.log((births + 0.5) / (trials - births + 0.5))
    return start


def _draw(
    design: Design, moves: transport.Transport, data: likelihood.Packed, options: dict
) -> az.InferenceData:
    smooths = len(design.smooths)

    def start(seed: int) -> np.ndarray:
        rng = np.random.default_rng(seed)
        return np.concatenate([rng.uniform(-2, 2, design.size), rng.uniform(-1, 1, smooths)])

    def expand(point: np.ndarray) -> dict[str, np.ndarray]:
        return {"parameters": np.concatenate(transport.to_model(point, moves)[:2])}

    model = from_pyfunc(
        design.size + smooths,
        lambda: lambda point: transport.log_density(point, moves, data),
        lambda *_: expand,
        [np.dtype(float)],
        [(design.size + smooths,)],
        ["parameters"],
        make_initial_point_fn=start,
    )
    transport.log_density(start(0), moves, data)  # Compiles it, before the chains start.
    trace = nuts.run_nuts(model, options)
    draws = trace.posterior["parameters"].to_numpy().astype(np.float32)
    posterior = xr.Dataset(
        {
            "coefficients": (("chain", "draw", "coefficient"), draws[..., : design.size]),
            "tau": (("chain", "draw", "smooth"), draws[..., design.size :]),
        },
        {"coefficient": design.labels(), "smooth": np.array(design.smooths, dtype=str)},
    ).assign_coords(chain=trace.posterior["chain"], draw=trace.posterior["draw"])
    statistics = trace.sample_stats[nuts.STATISTICS].drop_attrs()
    return az.InferenceData(posterior=posterior, sample_stats=statistics)


def _rate(design: Design, data: likelihood.Packed, fit: az.InferenceData) -> xr.DataArray:
    draws = fit.posterior["coefficients"].to_numpy()
    rates = likelihood.rates(data, draws.reshape(-1, design.size))
    return xr.DataArray(
        rates.reshape(*draws.shape[:2], *rates.shape[1:]),
        dims=("chain", "draw", "age", "cohort"),
        coords={"age": AGES, "cohort": design.grid.cohorts},
    )
