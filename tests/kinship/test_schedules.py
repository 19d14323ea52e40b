import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from fertutils import data, kinship
from fertutils.kinship.rates import GRID

COORDS = [("year", [2000, 2001, 2002]), ("sex", ["male", "female"]), ("age", [0, 1, 2])]
DEATH_RATES = xr.DataArray(np.full((3, 2, 3), np.log(2)), COORDS)
FERTILITY = xr.DataArray(np.tile([[3.0], [2.0]], (3, 1, 1)), [*COORDS[:2], ("age", [1])])
POPULATION = xr.full_like(DEATH_RATES, 100).sel(year=[2000])


def test_the_population_is_projected_by_hand():
    draws = FERTILITY * xr.DataArray([1, 2], dims="draw")
    rates = kinship.assemble_rates(DEATH_RATES, draws, POPULATION, female_share=0.4)
    np.testing.assert_allclose(rates["survival"], 0.5)
    women = rates["population"].sel(sex="female")
    np.testing.assert_allclose(women[0], [[100, 100, 100], [80, 50, 100], [40, 40, 75]])
    np.testing.assert_allclose(rates["population"].sel(sex="male", year=2001, age=0), [120, 240])


def test_inputs_that_fall_short_are_refused():
    with pytest.raises(ValueError, match=r"year 2002.*fertility is not"):
        kinship.assemble_rates(DEATH_RATES, FERTILITY.sel(year=[2000, 2001]), POPULATION)
    with pytest.raises(ValueError, match="population must start by 2000"):
        kinship.assemble_rates(DEATH_RATES, FERTILITY, POPULATION.assign_coords(year=[2001]))


def test_the_androgynous_approximation_copies_what_it_is_asked_to():
    deaths = DEATH_RATES * xr.DataArray([2, 1], [COORDS[1]])
    rates = kinship.assemble_rates(deaths, FERTILITY, POPULATION)
    cell = {"sex": "male", "age": 1, "year": 2000}
    wholly = kinship.androgynous(rates).sel(cell)
    partly = kinship.androgynous(rates, only_fertility=True).sel(cell)
    np.testing.assert_allclose([wholly["fertility"], wholly["survival"]], [2, 0.5])
    np.testing.assert_allclose([partly["fertility"], partly["survival"]], [2, 0.25])


@pytest.mark.parametrize("unknown", ["0", ""])
def test_men_keep_their_survival_when_their_fertility_is_unknown(tmp_path, unknown):
    text = (Path(__file__).parents[1] / "data/cases/13-kin-no-male-fertility.csv").read_text()
    path = tmp_path / "rates.csv"
    path.write_text(re.sub(r"(,male,.*),0,100", rf"\1,{unknown},100", text))
    table = pd.read_csv(path)
    for rates in (data.read_kin_rates(path), table, table.set_index(GRID).to_xarray()):
        men = kinship.androgynous(rates, only_fertility=True).sel(sex="male", year=2000)
        assert men["fertility"].values.tolist() == [0, 0.9, 0.8, 0]
        assert men["survival"].values.tolist() == [0.93, 0.96, 0.8, 0.3]
    with pytest.raises(ValueError, match=r"sex male: .*only_fertility=True"):
        kinship.expected_kin(data.read_kin_rates(path))
