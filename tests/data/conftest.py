from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def cases():
    """A folder of invented files in the layouts that people download."""
    return Path(__file__).parent / "cases"


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    def save(content, name="tfr.csv"):
        path = tmp_path_factory.mktemp("file") / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
