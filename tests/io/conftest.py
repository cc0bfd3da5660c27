import pytest


@pytest.fixture(autouse=True)
def isolated(monkeypatch, tmp_path):
    """No catalog or cache of the user's."""
    monkeypatch.delenv("GEOSEG_CATALOG", raising=False)
    monkeypatch.setenv("GEOSEG_CACHE", str(tmp_path / "cache"))
