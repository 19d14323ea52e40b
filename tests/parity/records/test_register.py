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
    # At 44 there are 25 women at each parity. One moves to parity 2, and two move on from it.
    np.testing.assert_allclose(rates["final_parity"].sel(cohort=1950), [0.25, 0.24, 0.24, 0.27])
    np.testing.assert_allclose(rates["childless"], [0.25, np.nan])
    with pytest.raises(ValueError, match="twice"):
        parity.cut_register(pd.concat([cells, cells[:1]]))


@pytest.fixture(scope="module")
def counts():
    return data.simulate_life_courses(10).register


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("exposure = exposure / 1000", "exposure in thousands"),
        ("women = exposure \n exposure = births \n births = women", "columns swapped"),
        ("births = births / 1000", "births in thousands"),
        ("births = births / exposure", "or rates"),
        ("births = births / 400000 \n exposure = exposure / 400000", "not shares"),
    ],
)
def test_wrong_units_are_refused_by_whatever_takes_a_register(counts, change, cause):
    wrong = counts.eval(change)
    with pytest.raises(ValueError, match=cause):
        parity.register_rates(wrong)
    with pytest.raises(ValueError, match=cause):
        parity.fit(None, wrong, 1, draft=True)


def test_rates_per_thousand_are_warned_of(counts):
    with pytest.warns(UserWarning, match="rates per 1,000"):
        parity.cut_register(counts.eval("births = 1000 * births / exposure").assign(exposure=1000))


def test_text_is_refused_by_its_column(counts):
    with pytest.raises(ValueError, match="births holds text"):
        parity.cut_register(counts.astype({"births": str}))


def test_a_village_and_a_few_young_ages_are_plausible():
    village = data.simulate_life_courses(10, cohort_size=20).register
    assert len(parity.cut_register(village)) == len(village)
    assert len(parity.cut_register(village.query("age == 15"))) == 4 * 65
