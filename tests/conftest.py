import gc
import os
from pathlib import Path

import pytest

# The tests already take every core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    gc.freeze()  # or each full collection walks through every library again


@pytest.fixture(scope="session")
def real_data():
    """The folder of real files, which are not ours to ship."""
    folder = os.environ.get("GEOSEG_TEST_DATA")
    if not folder:
        pytest.skip("GEOSEG_TEST_DATA does not name a folder of real files")
    return Path(folder)
