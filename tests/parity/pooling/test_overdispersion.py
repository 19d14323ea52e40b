import numpy as np
import pandas as pd
import pytest

from fertutils import data, parity, scoring


def counts(women, *, years=400, shock=0.0, walk=0.0):
    """Second births whose chance rises in a straight line, with shocks that all ages share."""
    rng = np.random.default_rng(1)
    year, age = np.indices((years, 30)).reshape(2, -1)
    swings = 1 + rng.normal(0, shock, years) + rng.normal(0, walk, years).cumsum()
    births = rng.binomial(women, (0.1 + 0.002 * (age - 15) + 1e-5 * year) * swings[year])
    cells = {"cohort": 1985 + year - age, "age": age + 15, "parity": 1}
    return pd.DataFrame(cells | {"births": births, "exposure": women})


def test_three_years_by_hand():
    cells = pd.DataFrame({"cohort": [1980, 1981, 1982], "births": [90, 120, 90]})
    found = parity.overdispersion(cells.assign(age=25, parity=0, exposure=1000))
    # The second difference is -60, and its binomial variance is 6 * 1000 * 0.1 * 0.9.
    assert found == pytest.approx(1 + 5 * (60**2 / 540 - 1))


@pytest.mark.parametrize("women", [30, 3000, 3_000_000])
def test_binomial_births_count_in_full_whatever_the_population(women):
    assert 1 <= parity.overdispersion(counts(women)) < 1.25


@pytest.mark.parametrize("women", [100, 10_000, 1_000_000])
def test_a_known_shock_is_recovered_whatever_the_population(women):
    births_a_year = 30 * women * 0.1
    expected = 1 + 0.05**2 * births_a_year / 0.9
    assert parity.overdispersion(counts(women, shock=0.05)) == pytest.approx(expected, rel=0.25)


def test_parities_share_one_estimate():
    calm, swinging = counts(10_000), counts(10_000, shock=0.05).assign(parity=2)
    mean = (parity.overdispersion(calm) + parity.overdispersion(swinging)) / 2
    assert parity.overdispersion(pd.concat([calm, swinging])) == pytest.approx(mean, rel=0.02)


def test_a_short_register_is_scaled_to_the_answer_of_a_long_one():
    cells = counts(100_000, years=1000, walk=0.005)
    runs_of_four = cells[(cells["cohort"] + cells["age"]) % 20 < 4]
    whole = parity.overdispersion(cells)
    assert parity.overdispersion(runs_of_four) == pytest.approx(whole, rel=0.3)
    assert parity.overdispersion(counts(100_000, years=2, shock=0.05)) == 1


def test_a_register_alone_is_weighted_and_says_so(caplog):
    cells = counts(100_000, years=20, shock=0.05).query("cohort >= 1975")
    notes = parity.fit(None, cells, 1, draft=True).posterior.attrs
    assert 1 / notes["weight"] == pytest.approx(parity.overdispersion(cells))
    assert f"overdispersion is put at {notes['overdispersion']:.1f}" in caplog.text
    caplog.clear()
    assert parity.fit(None, cells, 1, weight=1, draft=True).posterior.attrs["weight"] == 1
    assert not caplog.text


def test_second_births_in_england_and_wales_from_2016(real):
    table = data.read_ons_parity(real("ons/finalfertilityratesbyparity1934to2022.xlsx"))
    known = parity.cut_register(table, first_cohort=1945, last_year=2016)
    rate = parity.fit(None, known, 1, draft=True).posterior["rate"].median(["chain", "draw"])
    truth = parity.register_rates(table)["rate"].sel(parity=1, age=slice(20, 44), drop=True)
    scores = scoring.score(rate, truth.where(truth["age"] + truth["cohort"] > 2016))
    assert scores["error"].abs().mean() <= 0.02
