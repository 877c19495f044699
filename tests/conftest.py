import os

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock

from tests.desk import Desk

ROOT = Path(__file__).resolve().parents[1]


def pytest_collection_modifyitems(items):
    """Whole-product tests are the longest; started first, they let the test processes finish together."""
    items.sort(key=lambda item: item.path.parent not in (ROOT / "tests", ROOT / "tests" / "services"))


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


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The finished demo, made once for all test processes. Copy it before changing it."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base
    with FileLock(shared / "demo.lock"):
        if not (shared / "demo.out").exists():
            done = subprocess.run([sys.executable, "-m", "ratecore", "demo", shared / "demo"], capture_output=True)
            assert done.returncode == 0, done.stderr.decode()
            (shared / "demo.out").write_bytes(done.stdout)
    return Desk(shared / "demo")


@pytest.fixture
def desk(make_desk):
    return make_desk()
