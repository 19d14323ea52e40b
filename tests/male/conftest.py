import pytest

from fertutils import male
from fertutils.data.simulated.parents import simulate_parents


@pytest.fixture(scope="session")
def country():
    return simulate_parents()


@pytest.fixture(scope="session")
def recent(country):
    """Men's births of 1995-2006. Fits to them that end in 2012 share one compilation."""
    return country.male.births.query("1995 <= year <= 2006"), country.male.exposure


@pytest.fixture(scope="session")
def fitted(recent):
    return male.fit(*recent, 2012, tfr_change=None)
