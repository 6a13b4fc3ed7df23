import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def reference_data():
    """The folder of published data sets, which are not ours to ship."""
    folder = os.environ.get("BAYESREL_REFERENCE_DATA")
    if not folder:
        pytest.skip("Set BAYESREL_REFERENCE_DATA to the folder of reference data sets.")
    return Path(folder).resolve()
