import pytest


@pytest.fixture(autouse=True)
def _homes(desk, tmp_path_factory, monkeypatch):
    """Importing Airflow makes its home, so these tests import it only once that is a temporary folder."""
    monkeypatch.setenv("AIRFLOW_HOME", str(tmp_path_factory.getbasetemp() / "airflow"))
    monkeypatch.setenv("RATECORE_HOME", str(desk.root))
