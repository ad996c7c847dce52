import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def outside():
    """The folder of other people's data, which may be tested against but not shipped."""
    folder = os.environ.get("WIND_ADEQUACY_DATA")
    if not folder:
        pytest.skip("WIND_ADEQUACY_DATA does not name the folder of third-party data")
    return Path(folder)


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parent.parent / "examples"
