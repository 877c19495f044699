import os

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from pathlib import Path

import pytest

from tests.desk import Desk

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def data():
    """The folder of real market data. Its absence skips a test, and fails it in CI."""
    folder = Path(os.environ.get("RATECORE_TEST_DATA") or ROOT.parent / "shared" / "data")
    if not folder.is_dir():
        reason = f"no real market data at {folder}; set RATECORE_TEST_DATA"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture(scope="session")
def make_desk(tmp_path_factory):
    return lambda: Desk(tmp_path_factory.mktemp("desk") / "workspace")


@pytest.fixture
def desk(make_desk):
    return make_desk()
