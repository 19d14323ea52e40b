import numpy as np
import pytest

from fertutils import male


@pytest.fixture(scope="module")
def rates(country):
    return male.single_age_rates(*country.male), male.single_age_rates(*country.female, "female")


def mean_age(rates):
    return (rates * rates["age"]).sum("age") / rates.sum("age")


def test_men_who_always_lag_women_by_three_years_are_recovered_without_doubt(country, rates):
    women = rates[1]
    men = women.assign_coords(age=women["age"] + 3)
    borrowed = male.borrow_rates(men.sel(year=slice(1990, None)), women, country.population)
    assert borrowed["year"].values.tolist() == list(range(1938, 1990))
    assert abs(borrowed / borrowed.sum("age") - men / men.sum("age")).max() < 1e-9


def test_every_draw_gives_men_as_many_births_as_women(country, rates):
    borrowed = male.borrow_rates(*rates, country.population, draws=20)
    his = (borrowed * country.population.sel(sex="male", drop=True)).sum("age")
    hers = (rates[1] * country.population.sel(sex="female", drop=True)).sum("age")
    np.testing.assert_allclose(his / hers, 1)


def test_a_drifting_age_gap_gives_doubt_that_grows_backwards(country, rates):
    """The gap widens by half a year a decade, so a decade back its sd is about half a year."""
    women = rates[1].sel(year=2000, drop=True).expand_dims(year=np.arange(1950, 2011))
    ages = rates[0]["age"]
    men = women.interp(age=ages - 3 - (women["year"] - 1990) / 20).drop_vars("age").fillna(0)
    men = men.assign_coords(age=ages).sel(year=slice(1990, None))
    sd = mean_age(male.borrow_rates(men, women, country.population)).std("draw")
    assert sd.sel(year=1980) == pytest.approx(0.5, rel=0.2)
    assert sd.sel(year=1950) == pytest.approx(1.0, rel=0.2)


def test_too_short_an_overlap_is_refused(country, rates):
    with pytest.raises(ValueError, match="share over 10 years"):
        male.borrow_rates(rates[0].sel(year=slice(2010, None)), rates[1], country.population)
