import numpy as np
import pytest

from fertutils import splines


def test_cubic_basis_at_a_knot_is_one_four_one_over_six():
    row = splines.basis([20], 15, 45, size=9)[0]
    np.testing.assert_allclose(row, np.array([0, 1, 4, 1, 0, 0, 0, 0, 0]) / 6, atol=1e-12)


def test_basis_sums_to_one_up_to_both_ends():
    np.testing.assert_allclose(splines.basis(np.arange(15, 70), 15, 69, 16).sum(axis=1), 1)


def test_basis_does_not_extrapolate():
    with pytest.raises(ValueError, match="46 is outside"):
        splines.basis([20, 46], 15, 45, 9)


def test_eigenbasis_rebuilds_the_penalty():
    values, vectors = splines.penalty_eigenbasis(7)
    b = np.array([1.0, 3, 2, 2, 5, 4, 4])
    assert b @ splines.difference_penalty(7) @ b == 15
    np.testing.assert_allclose(values @ (vectors.T @ b) ** 2, 15)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(7), atol=1e-12)
