import pytest

from fertutils import tfr
from fertutils.tfr.three_phase.least_squares import replacement_ar1, steps


@pytest.mark.parametrize(
    ("series", "phases", "start"),
    [
        ([6.2, 6.9, 6.3, 5.0], [1, 2, 2, 2], [1958]),
        ([7.0, 6.5, 6.6, 5.0], [1, 1, 2, 2], [1963]),  # The later peak is within 0.5.
        ([7.0, 6.3, 6.4, 5.0], [2, 2, 2, 2], [1953]),
        ([6.5, 6.5, 6.5, 5.0], [1, 1, 2, 2], [1963]),
        ([5.0, 5.4, 4.0, 3.0], [2, 2, 2, 2], []),
        ([2.0, 1.5, 1.6, 1.7, 1.4], [2, 2, 3, 3, 3], []),
        ([2.0, 1.8, 1.9, 2.0], [2, 2, 2, 2], []),  # Not below 2.
        ([1.5, 1.6, 1.6, 1.7], [2, 2, 2, 2], []),
    ],
)
def test_phases_by_hand(table_of, series, phases, start):
    rows = tfr.phases(table_of(Country=series))
    assert rows["phase"].tolist() == phases
    assert rows.loc[rows["starts"], "year"].tolist() == start


def test_phase_3_of_the_paper(wpp2008):
    rounded = tfr.round_half_up(wpp2008)
    pairs = steps(rounded).query("phase == 3")
    assert (pairs["country"].nunique(), len(pairs)) == (20, 52)
    rho, s = replacement_ar1(tfr.to_array(rounded))
    assert (round(rho, 3), round(s, 2)) == (0.906, 0.09)


def test_ireland_joins_without_rounding(wpp2008):
    assert "Ireland" in set(tfr.phases(wpp2008).query("phase == 3")["country"])


def test_ar1_of_an_exact_recovery(table_of):
    series = [2.1 - 0.9 * 0.8**t for t in range(8)]
    assert replacement_ar1(tfr.to_array(table_of(A=series))) == pytest.approx((0.8, 0), abs=1e-9)


def test_too_few_pairs_take_the_papers_ar1_and_say_so(table_of, caplog):
    assert replacement_ar1(tfr.to_array(table_of(A=[5, 4, 3]))) == (0.906, 0.09)
    assert "Alkema" in caplog.text
