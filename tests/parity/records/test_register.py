import numpy as np
import pandas as pd
import pytest

from fertutils import data, parity


def test_footnote_2_on_the_real_ons_table(real):
    table = data.read_ons_parity(real("ons/fertilityratesbyparity1934to2020englandandwales.xlsx"))
    cells = parity.cut_register(table, first_cohort=1945, last_year=2018)
    _, left_out = parity.usable_cells(cells)
    assert cells.groupby("parity").size().tolist() == [1335] * 4
    assert left_out[["negative exposure", "more births than exposure"]].tolist() == [2, 28]


def test_each_unusable_cell_has_one_reason():
    cells = pd.DataFrame(
        {"births": [1, 1, 1, 3, np.nan, -1, 2], "exposure": [5, -2, 0, 2, 5, 5, 2]}
    )
    usable, left_out = parity.usable_cells(cells)
    assert list(usable.index) == [0, 6]
    assert left_out.tolist() == [1] * 5


def test_family_size_is_given_only_for_finished_cohorts():
    keys = [[1950, 1951], range(15, 45), range(4)]
    cells = pd.MultiIndex.from_product(keys, names=["cohort", "age", "parity"]).to_frame(
        index=False
    )
    cells = cells.assign(births=cells["parity"], exposure=25.0)
    rates = parity.register_rates(parity.cut_register(cells, last_year=1994))
    np.testing.assert_allclose(rates["family_size"], [30 * 6 / 100, np.nan])
    np.testing.assert_allclose(rates["rate"].sel(age=20, cohort=1951), np.arange(4) / 25)
    with pytest.raises(ValueError, match="twice"):
        parity.cut_register(pd.concat([cells, cells[:1]]))
