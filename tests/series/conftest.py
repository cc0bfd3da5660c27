import pytest

from geoseg.series.run import work
from tests.series.made import drifting, write_months


@pytest.fixture
def months(tmp_path):
    return write_months(drifting(4), tmp_path / "in")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def segmented(monkeypatch):
    """The month of each step that is segmented in this process."""
    seen, segment = [], work.segment

    def counting(field, **options):
        seen.append(str(field["time"].values)[:7])
        return segment(field, **options)

    monkeypatch.setattr(work, "segment", counting)
    return seen
