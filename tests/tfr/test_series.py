from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import fertility

from fertutils import data, tfr


@pytest.fixture
def table(table_of):
    return table_of(Peru=[6.0, 5.0, 4.0, 3.0], Chad=[7.0, 6.9, 6.8, 6.7])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: pd.concat([t, t.tail(1)]), r"Chad \(2\) has 1968 twice"),
        (lambda t: t.drop(index=5), r"Chad \(2\) goes from 1953 to 1963"),
        (lambda t: t.replace(6.8, 0.0), r"Chad \(2\) has a TFR of 0.0 in 1963"),
        (lambda t: t.replace(6.8, -1.0), r"Chad \(2\) has a TFR of -1.0 in 1963"),
        (lambda t: t.replace(6.8, np.nan), r"Chad \(2\) has a TFR of nan in 1963"),
        (lambda t: t.replace(6.8, 6800.0), r"Chad \(2\) has a TFR of 6800"),
        (lambda t: t.head(6), r"Chad \(2\) is too short to fit: from 1953 it has 2"),
        (lambda t: t.assign(year=t["year"] + t["country_code"]), r"Chad \(2\).*1955, out of step"),
        (lambda t: t.drop(columns="tfr"), "lacks tfr"),
        (lambda t: t.head(0), "no rows"),
    ],
)
def test_bad_input_names_the_country_and_the_value(table, spoil, message):
    with pytest.raises(ValueError, match=message):
        tfr.fit(spoil(table))


def test_a_cut_off_at_the_first_period_is_refused(table):
    with pytest.raises(ValueError, match=r"Peru \(1\) starts in 1953, so a cut-off at 1955"):
        tfr.until(table, 1955)


def test_a_cut_off_keeps_the_periods_that_have_ended(table):
    assert tfr.until(table, 1965)["year"].max() == 1963
    assert tfr.until(table, 1969)["year"].max() == 1963


def test_annual_series_are_averaged_and_the_user_is_told(caplog):
    years = np.arange(1958, 1971)
    annual = pd.DataFrame({"country_code": 1, "year": years, "tfr": (years - 1950) / 4})
    periods = tfr.five_year(annual)
    assert periods[["year", "tfr"]].to_numpy().tolist() == [[1963, 3.0], [1968, 4.25]]
    assert "averaged to five-year periods" in caplog.text
    assert "no whole period (3)" in caplog.text


def test_halves_round_up():
    table = pd.DataFrame({"tfr": [1.955, 1.945, 1.005, 1.9549]})
    assert tfr.round_half_up(table)["tfr"].tolist() == [1.96, 1.95, 1.01, 1.95]


def test_a_users_names_join_the_uns_numbers(table):
    joined = pd.concat([table, table.head(4).assign(country_code="North", country="North")])
    assert tfr.to_array(joined)["country_code"].values.tolist() == ["1", "2", "North"]
    assert (tfr.screen(joined, joined)["problem"] == "").all()


@pytest.fixture
def patchy():
    """Kenya is whole, Luxembourg lacks 1991, Palau lacks 1996-2003, San Marino starts in 2007."""
    return data.read_tfr(Path(__file__).parents[1] / "data" / "cases" / "12-worldbank-gaps.csv")


@pytest.mark.parametrize("use", [lambda table: tfr.until(table, 2010), tfr.fit])
def test_one_error_names_every_unusable_series_and_the_way_out(patchy, use):
    names = r"(?s)3 series.*Luxembourg.*1990 to 1992.*Palau.*San Marino.*drop_unusable=True"
    with pytest.raises(ValueError, match=names):
        use(patchy)


def test_unusable_series_are_left_out_and_counted(patchy, caplog):
    kept = tfr.until(patchy, 2010, drop_unusable=True)
    assert set(kept["country"]) == {"Kenya"}
    assert kept["tfr"].tolist() == pytest.approx([3.90, 3.65, 3.40, 3.15])
    assert "3 series cannot be used, and were left out" in caplog.text


def test_short_gaps_are_bridged_and_annual_series_stay_annual(patchy, caplog):
    kept = tfr.usable_series(patchy, bridge=7).pivot(index="year", columns="country", values="tfr")
    assert kept.count().to_dict() == {"Kenya": 20, "Luxembourg": 20, "San Marino": 3}
    np.testing.assert_allclose(kept["Luxembourg"], kept["Kenya"])
    assert "Missing values (1) in 1 series" in caplog.text
    assert "Palau" in set(tfr.usable_series(patchy, bridge=8)["country"])


def test_a_missing_period_is_bridged(table):
    bridged = tfr.until(table.replace(5.0, np.nan), 1970, bridge=1)
    pd.testing.assert_frame_equal(bridged, tfr.until(table, 1970))


def test_nothing_after_the_cut_off_is_used_or_held_against_a_series(table_of):
    table = table_of(Peru=[6.0, 5.0, 4.0, 3.0, 2.0]).drop(index=3)
    assert tfr.until(table, 1970, bridge=1)["tfr"].tolist() == [6, 5, 4]


def test_the_world_banks_own_file_is_usable_in_one_call():
    table = data.read_tfr(Path(fertility.__file__).with_name("fertility.csv"))
    counts = [
        tfr.to_array(tfr.until(table, 2010, drop_unusable=True, bridge=bridge)).shape[0]
        for bridge in (0, 4)
    ]
    assert 192 <= counts[0] < counts[1] < table["country_code"].nunique()
