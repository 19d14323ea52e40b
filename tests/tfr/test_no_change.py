import numpy as np
import pytest

from fertutils import tfr


def test_a_true_random_walk_keeps_its_scale_and_its_whole_history(table_of):
    logs = np.random.default_rng(1).normal(0, 0.05, (300, 10)).cumsum(axis=1)
    table = table_of(**{f"C{i}": 3 * np.exp(row) for i, row in enumerate(logs)})
    paths = tfr.no_change(table, 2010)
    assert paths.attrs == {"window": None, "scale": 1.0}
    assert paths["year"].values.tolist() == [2003, 2008]
    assert float(np.log(paths[..., 0]).std("draw").mean()) == pytest.approx(0.05, rel=0.1)


def test_a_table_too_short_to_tune_on_is_refused(table_of):
    with pytest.raises(ValueError, match="needs 4 periods, not 3"):
        tfr.no_change(table_of(A=[5, 4, 3]), 2000)
