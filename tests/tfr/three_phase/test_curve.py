import pytest

from fertutils import tfr
from fertutils.tfr.three_phase.curve import noise_sd
from fertutils.tfr.three_phase.least_squares import least_squares_curve, steps

CURVE = {"d": 1.0, "U": 9.0, "delta1": 1.0, "delta3": 1.5, "delta4": 1.5}


@pytest.mark.parametrize(
    ("f", "share"), [(9, 0.1), (8, 0.9), (5.5, 1), (3, 0.9), (1.5, 0.1), (1, 0)]
)
def test_the_pace_at_the_ends_of_each_range(f, share):
    assert tfr.decrement(f, **CURVE) == pytest.approx(share, abs=1e-3)


@pytest.mark.parametrize(
    ("f", "early", "sd"), [(4, 0, 0.3), (6, 0, 0.26), (3, 0, 0.2), (1, 0, 0.04), (3, 1, 0.3)]
)
def test_noise_by_hand(f, early, sd):
    assert noise_sd(f, early, sigma0=0.3, S=4, a=0.02, b=0.1, c=1.5) == pytest.approx(sd)


def test_least_squares_finds_a_curve_with_no_noise(table_of):
    truth = {"d": 0.8, "U": 7.0, "delta1": 1.0, "delta3": 2.5, "delta4": 1.6}
    series = [7.0]
    for _ in range(15):
        series.append(series[-1] - tfr.decrement(series[-1], **truth))
    found = least_squares_curve(steps(table_of(A=series)))
    assert found.to_dict() == pytest.approx(truth, abs=0.01)
