"""A covariate that the package has never heard of, from a file to a saved fit."""

import arviz as az
import numpy as np
import pandas as pd
import pytest

from fertutils import data, parity

CHANCE = {"East": 0.05, "North (rural), $5": 0.15, "West": 0.10}


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    """First births come at a constant chance that depends on region, and not on faith."""
    rng, size = np.random.default_rng(1), 4000
    region, born = rng.choice(list(CHANCE), size), rng.integers(1965, 1975, size)
    age = 14 + rng.geometric([CHANCE[name] for name in region])
    women = pd.DataFrame({"woman_id": range(size), "woman_birth": [f"{y}-01" for y in born]})
    women["child_birth"] = np.where(age < 40, [f"{y}-06" for y in born + age], "")
    women["interview"] = [f"{y + 40}-03" for y in born]
    women = women.assign(weight=1, region=region, faith=rng.integers(1, 13, size))
    women["education"] = rng.integers(1, 3, size)
    women.to_csv(path := tmp_path_factory.mktemp("own") / "histories.csv", index=False)
    return parity.survey_records(data.read_birth_histories(path))


def test_the_search_keeps_a_covariate_that_matters_and_drops_one_that_does_not(records):
    trail = parity.search(records.drop(columns="education"), 0, covariates=["region", "faith"])
    assert parity.chosen(trail) == "A+C+AC+region"
    assert {"A+C+AC+region+A:region", "A+C+AC+faith+region"} <= set(trail["terms"])


def test_pygam_and_bambi_take_it(records):
    gam = parity.fit_gam(records, 0, "A+C+Q+region+A:region+Q:region")
    cells = pd.DataFrame({"age": 22, "cohort": 1970, "education": 1, "region": list(CHANCE)})
    assert list(gam.predict(cells)["rate"]) == pytest.approx(list(CHANCE.values()), rel=0.15)
    assert "s(age, by=region)" in parity.bambi_model(gam).components["p"].common_terms


def test_a_saved_pooled_fit_gives_its_chances_and_its_shares(records, tmp_path):
    chance = np.array(list(CHANCE.values()))
    cells = pd.MultiIndex.from_product([range(1965, 1975), range(15, 45)], names=["cohort", "age"])
    childless = 1e5 * (1 - chance) ** (cells.get_level_values("age").to_numpy()[:, None] - 15)
    counts = {"parity": 0, "births": childless @ chance, "exposure": childless.sum(axis=1)}
    register = pd.DataFrame(counts, cells).reset_index()
    fit = parity.fit(records, register, 0, terms="A+C+Q+region", draft=True)
    saved = az.from_netcdf(fit.to_netcdf(tmp_path / "fit.nc"))

    found = parity.birth_probabilities(saved, "region").sel(region=list(CHANCE))
    np.testing.assert_allclose(found.mean(["draw", "age", "cohort"]), chance, rtol=0.1)
    shares = parity.at_risk_shares(saved)["groups"].sel(age=25).sum("education")
    truth = (1 - chance) ** 10
    np.testing.assert_allclose(shares.mean(["draw", "cohort"]), truth / truth.sum(), atol=0.03)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("county", "no column county"), ("woman_id", "4000 levels"), ("weight", "cannot be called")],
)
def test_a_column_that_is_no_covariate_is_refused(records, name, cause):
    with pytest.raises(ValueError, match=cause):
        parity.search(records, 0, covariates=[name])
