import inspect

import arviz as az
import numpy as np
import pytest
from pytensor.compile import Mode
from scipy import stats

from fertutils import male, splines
from fertutils.data.simulated.parents import true_fertility
from fertutils.male import design
from fertutils.male.cells import cells
from fertutils.male.whitening import penalised_fit
from fertutils.sampling import convergence

DRAWS = ["chain", "draw"]
TRAINING = slice(1995, 2006)


def in_fives(births):
    first = births["age_from"] // 5 * 5
    groups = births.assign(age_from=first, age_to=np.where(first == 55, 69, first + 4))
    return groups.groupby(["year", "age_from", "age_to"], as_index=False).sum()


def relative_error(rate, sex, ages):
    return abs(rate.median(DRAWS) / true_fertility(sex) - 1).sel(age=ages, year=TRAINING)


def test_a_known_surface_is_recovered_from_single_ages(fitted):
    rate = fitted.posterior["rate"]
    assert rate.dims == ("chain", "draw", "age", "year")
    assert rate["age"].values.tolist() == list(range(15, 70))
    assert rate["year"].values.tolist() == list(range(1995, 2013))
    assert relative_error(rate, "male", slice(20, 50)).max() < 0.05
    assert relative_error(rate, "male", slice(55, 60)).mean() < 0.1
    assert 1000 < fitted.posterior["dispersion"].median() < 4000  # The truth is 2,000.
    assert not convergence.shortfalls(fitted)
    assert set(convergence.diagnostics(fitted).index) == set(fitted.posterior.data_vars)


def test_intervals_hold_the_true_rates(fitted):
    rate = fitted.posterior["rate"].sel(age=slice(18, 54), year=TRAINING)
    low, high = rate.quantile([0.025, 0.975], DRAWS)
    truth = true_fertility("male")
    assert 0.88 < ((low < truth) & (truth < high)).mean() <= 1
    assert (high / low).median() < 1.06


def test_a_known_surface_is_recovered_from_five_year_groups(recent):
    births, exposure = recent
    posterior = male.fit(in_fives(births), exposure, 2012, draft=True).posterior
    errors = relative_error(posterior["rate"], "male", slice(20, 50))
    assert errors.max() < 0.08 and errors.mean() < 0.02
    gap = posterior["tfr"].median(DRAWS) - true_fertility("male").sum("age")
    assert abs(gap.sel(year=TRAINING)).max() < 0.03


def test_the_density_is_the_one_that_the_book_writes_down(recent):
    """Against SciPy and plain differences of coefficients, with no rotation or whitening."""
    table, years = cells(in_fives(recent[0]), recent[1]), np.arange(1995, 2010)
    layout = design.design({"male": (table, recent[1])}, years, 16)
    guide = {name: array.to_numpy() for name, array in penalised_fit(layout).items()}
    (by_age,), by_year = (
        design.age_splines_of({"male": table}, 16),
        design.year_splines(years, 2006),
    )
    sizes = by_age.shape[1], by_year.shape[1]
    exposure = recent[1].set_index(["year", "age"])["exposure"]

    def coefficients(log_weights, z):
        shift = log_weights - guide["log_weights"]
        scaled = z * np.exp(guide["log_scale_slopes"] @ shift)
        return guide["mode"] + guide["mode_slopes"] @ shift + scaled @ guide["axes"].T

    def by_hand(log_weights, z):
        beta = coefficients(log_weights, z).reshape(sizes)
        log_rate = layout["age_basis"].values @ beta @ layout["year_basis"].values.T
        plain = (np.linalg.pinv(by_age) @ log_rate @ np.linalg.pinv(by_year).T).ravel()
        age, year, phi = np.exp(log_weights)
        precision = (
            age * np.kron(splines.difference_penalty(sizes[0]), np.eye(sizes[1]))
            + year * np.kron(np.eye(sizes[0]), splines.difference_penalty(sizes[1]))
            + 1 / (10 * plain.size) ** 2
        )
        mean = np.array(
            [
                sum(exposure[y, a] * np.exp(log_rate[a - 15, y - 1995]) for a in range(lo, hi + 1))
                for y, lo, hi in table[["year", "age_from", "age_to"]].to_numpy()
            ]
        )
        origin = coefficients(log_weights, 0 * z)
        jacobian = coefficients(log_weights, np.eye(len(z))) - origin
        return (
            stats.nbinom.logpmf(table["births"], phi, phi / (phi + mean)).sum()
            + (np.linalg.slogdet(precision)[1] - plain @ precision @ plain) / 2
            + stats.norm.logpdf(log_weights, [0, 0, 7], 3).sum()
            + np.linalg.slogdet(jacobian)[1]
        )

    logp = male.surface_model(layout).compile_logp(mode=Mode(linker="py", optimizer=None))
    rng, gaps = np.random.default_rng(1), []
    for _ in range(3):
        weights, z = rng.normal(guide["log_weights"], 0.5), rng.normal(size=np.prod(sizes))
        point = {"log_smoothing": weights[:2], "log_dispersion": weights[2:], "z": z}
        gaps.append(logp(point) - by_hand(weights, z))
    assert np.ptp(gaps) < 1e-4


def edited(old, new):
    """The model as a reader would leave it, after changing its source."""
    source, names = inspect.getsource(male.surface_model), dict(male.surface_model.__globals__)
    assert old in source
    exec(source.replace(old, new), names)
    return names["surface_model"]


def test_an_edited_prior_moves_the_default_fit_though_the_cache_is_warm(recent, monkeypatch):
    def dispersion():
        return male.fit(*recent, 2012, draft=True).posterior["dispersion"].median()

    assert dispersion() > 1000
    change = edited('"log_dispersion", 7, 3', '"log_dispersion", 5, 0.02')
    monkeypatch.setattr(male.surface_model, "__code__", change.__code__)
    assert dispersion() == pytest.approx(np.exp(5), rel=0.2)


def test_a_model_passed_in_gives_its_own_rates_and_keeps_its_new_variables(recent):
    """If half of births go unregistered, the true rates are twice as high."""
    registered = 'pm.Beta("registered", 5000, 5000) * data.exposure'
    model = edited("data.exposure", registered)
    posterior = male.fit(*recent, 2012, model=model, draft=True).posterior
    assert relative_error(posterior["rate"] / 2, "male", slice(20, 50)).mean() < 0.03
    assert posterior["registered"].mean() == pytest.approx(0.5, abs=0.01)


def test_every_variable_has_named_dimensions(recent):
    layout = design.design({"male": (cells(*recent), recent[1])}, np.arange(1995, 2010))
    model = male.surface_model(layout)
    variables = model.basic_RVs + model.deterministics + model.data_vars
    assert all(len(model.named_vars_to_dims[v.name]) == v.ndim for v in variables)


def test_knots_are_spaced_as_asked_with_one_on_the_last_year():
    years = np.arange(1995, 2013)
    basis = male.year_splines(years, knot=2006, spacing=5)
    at_a_knot = np.isclose(basis.max(axis=1), 2 / 3)  # The peak of a cubic B-spline.
    assert years[at_a_knot].tolist() == [1996, 2001, 2006, 2011]


def test_the_recommended_tfr_changes_slowly(recent):
    slow = male.fit(*recent, 2012, tfr_change=0.03).posterior["tfr"]
    steps = np.log(slow).diff("year").sel(year=slice(2007, None))
    np.testing.assert_allclose(steps.std(DRAWS), 0.03, rtol=0.05)


def test_prediction_refuses_exposure_in_other_units(recent, fitted):
    with pytest.raises(ValueError, match=r"exposure is 0\.001 times that of the fit"):
        male.predict(fitted, recent[1].eval("exposure = exposure / 1000"))


def test_the_constraint_sets_the_tfr_and_leaves_the_past_and_the_age_pattern(recent, fitted):
    free, slow = fitted.posterior, male.fit(*recent, 2012, tfr_change=0.02).posterior
    np.testing.assert_allclose(slow["rate"].sel(year=TRAINING), free["rate"].sel(year=TRAINING))
    np.testing.assert_allclose(slow["rate"] / slow["tfr"], free["rate"] / free["tfr"])
    np.testing.assert_allclose(slow["rate"].sum("age"), slow["tfr"])
    change = np.log(slow["tfr"].sel(year=2012) / slow["tfr"].sel(year=2006))
    assert change.std() == pytest.approx(0.02 * 6**0.5, rel=0.05)
    assert abs(change.mean()) < 0.003


def test_later_births_to_women_carry_men_forward(country):
    men = country.male.births.query("1998 <= year <= 2003")
    women = country.female.births.query("year <= 2007"), country.female.exposure
    posterior = male.fit(
        men, country.male.exposure, 2010, female=women, tfr_change=0.03, draft=True
    ).posterior
    female_rate = posterior["female_rate"].rename(female_age="age")
    assert relative_error(female_rate, "female", slice(20, 40)).max() < 0.06
    truth = true_fertility("male").sum("age")
    assert truth.sel(year=2007) - truth.sel(year=2003) > 0.06
    assert abs(posterior["tfr"].median(["chain", "draw"]) - truth).sel(year=2007) < 0.03
    steps = np.log(posterior[["tfr", "female_tfr"]]).diff("year").sel(year=2010)
    assert (steps["tfr"] - steps["female_tfr"]).std() == pytest.approx(0.01, rel=0.15)


def test_a_saved_fit_predicts_the_same(recent, fitted, tmp_path):
    short = fitted.isel(draw=slice(50))
    short.to_netcdf(tmp_path / "fit.nc")
    saved = az.from_netcdf(tmp_path / "fit.nc")
    assert male.predict(saved, recent[1]).equals(male.predict(short, recent[1]))


def test_prediction_intervals_cover_observed_groups(recent, fitted):
    observed = male.observed_rates(*recent)
    predicted = male.predict(fitted, recent[1].query("year <= 2006"), observed)
    assert predicted["year"][-1] == 2012 and predicted["age_to"][-1] == 69
    low, high = predicted.quantile([0.1, 0.9], "draw")
    assert 0.74 < ((low <= observed) & (observed <= high)).mean() < 0.92
    with pytest.raises(ValueError, match="no exposure for ages 55-69 in 1995"):
        male.predict(fitted, recent[1].query("age < 65"), observed)


def test_a_backtest_of_the_surface_does_not_see_the_future(country):
    births, exposure = country.male
    doubled = births.assign(births=births["births"] * np.where(births["year"] > 2006, 2, 1))
    options = {"horizons": [3, 6], "window": 12}
    plain, changed = (male.backtest(b, exposure, [2006], **options) for b in (births, doubled))
    assert plain["median"].equals(changed["median"])
    np.testing.assert_allclose(changed["observed"], 2 * plain["observed"])
    assert plain["r_hat"].between(1, 1.01).all()


def test_a_backtest_scores_each_constraint_as_its_own_fit_would(country, recent):
    scores = male.backtest(*country.male, [2006], horizons=[6], window=12, tfr_changes=[0.005, 0.1])
    free, tight, loose = scores.query("quantity == 'TFR'").itertuples()
    assert np.isnan(free.tfr_change) and tight.width_95 < free.width_95 < loose.width_95
    alone = male.fit(*recent, 2012, tfr_change=0.1).posterior["tfr"].sel(year=2012)
    rival = male.backtest(*country.male, [2006], "linear", horizons=[6], tfr_changes=[0.005, 0.1])
    assert loose.width_80 == pytest.approx(rival["width_80"].iloc[-1], rel=0.02)
    assert loose.width_80 == pytest.approx(np.ptp(alone.quantile([0.1, 0.9]).values), rel=0.08)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"end_year": 2000}, "end_year is 2000, but the male births run to 2006"),
        ({"end_year": 20120}, "at most 200 apart"),
        ({"start_year": 2005}, "cover 2 years"),
        ({"tfr_change": 0}, "tfr_change is 0"),
        ({"tfr_change": 3}, "0.02 for 2%"),
        ({"age_splines": 3}, "age_splines is 3"),
        ({"knot_spacing": 2.5}, "knot_spacing is 2.5"),
    ],
)
def test_impossible_settings_are_refused(recent, options, message):
    with pytest.raises(ValueError, match=message):
        male.fit(*recent, **{"end_year": 2012} | options)
