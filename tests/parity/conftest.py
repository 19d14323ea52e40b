import pytest

from fertutils import data, parity


@pytest.fixture(scope="session")
def country():
    return data.simulate_life_courses(students=False)


@pytest.fixture(scope="session")
def records(country):
    return parity.person_years(country.histories)


@pytest.fixture(scope="session")
def register(country, records):
    return parity.cut_register(country.register, first_cohort=records["cohort"].min())


@pytest.fixture(scope="session")
def fits(records, register):
    """Draft fits of the four parities at 1:9."""
    return parity.sweep(records, register, [(1, 9)], draft=True)[1, 9]
