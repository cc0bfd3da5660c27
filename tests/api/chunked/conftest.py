import dask
import pytest


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    """On chunks this small, threads only wait for each other."""
    with dask.config.set(num_workers=1):
        yield
