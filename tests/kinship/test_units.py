"""Each schedule goes in as a DataFrame and as a file, and both must give the same verdict."""

import numpy as np
import pandas as pd
import pytest

from fertutils import data, kinship

AGES = np.arange(101)


def siler(infant, background, old):
    return np.exp(-(infant * np.exp(-1.2 * AGES) + background + old * np.exp(0.1 * AGES)))


YEARLY = {
    "long lives": siler(0.002, 0.0001, 0.000008),
    "short lives": siler(0.25, 0.012, 0.00006),
    "no infant deaths": siler(0, 0, 0.00004),
    "constant": np.full(101, 0.98),
}


def from_table(table, _):
    return kinship.expected_kin(table, one_sex=True, kin=["children"])


def from_file(table, folder):
    table.to_csv(folder / "rates.csv", index=False)
    return data.read_kin_rates(folder / "rates.csv")


@pytest.fixture(params=[from_table, from_file])
def use(request, tmp_path):
    def use_rates(survival, scale=1, ages=101):
        fertility = scale * 0.1 * ((AGES >= 20) & (AGES < 40))
        table = pd.DataFrame({"age": AGES, "survival": survival, "fertility": fertility})
        table = table.assign(year=2000, sex="female", population=1000)
        return request.param(table.head(ages), tmp_path)

    return use_rates


@pytest.mark.parametrize("ages", [60, 101])
@pytest.mark.parametrize("name", YEARLY)
def test_yearly_survival_passes_and_cumulative_survival_does_not(use, name, ages):
    assert use(YEARLY[name], ages=ages).size
    to_end_of_age = YEARLY[name].cumprod()
    for cumulative in (to_end_of_age, np.r_[1, to_end_of_age[:-1]]):
        with pytest.raises(ValueError, match="survival looks cumulative"):
            use(cumulative, ages=ages)


@pytest.mark.parametrize(
    ("scale", "cause"), [(1000, "per 1,000"), (100, "over 30"), (1e-3, "twice")]
)
def test_fertility_in_other_units_is_refused(use, scale, cause):
    with pytest.raises(ValueError, match=f"fertility sums to.*{cause}|{cause} children"):
        use(YEARLY["long lives"], scale)


@pytest.mark.parametrize("wrong", [1 - YEARLY["short lives"], YEARLY["long lives"] ** 1000])
def test_chances_of_dying_and_death_rates_per_1000_are_refused(use, wrong):
    with pytest.raises(ValueError, match="chance of dying, or come from death rates per 1,000"):
        use(wrong)
