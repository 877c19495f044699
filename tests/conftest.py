import gc
import os

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("RATECORE_PROCESSES", "1")  # the tests fill the cores themselves

from pathlib import Path

import pytest
from filelock import FileLock

from tests.desk import Desk
from tests.wheel import call, install_wheel

gc.set_threshold(100_000)  # as the command line does

ROOT = Path(__file__).resolve().parents[1]
UNIT_FOLDERS = {"conventions", "curves", "market", "models", "pipeline", "products", "risk", "settings", "store"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the unit tests. Whole-product tests are the longest; started first, they let the processes end together."""
    for item in items:
        slow = {"data", "installed"} & set(item.fixturenames) or item.get_closest_marker("long")
        if item.path.relative_to(ROOT / "tests").parts[0] in UNIT_FOLDERS and not slow:
            item.add_marker("unit")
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
def installed(tmp_path_factory):
    """A folder with the wheel, a venv that has it, and the demo that it ran; made once for all test processes."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base) / "installed"
    with FileLock(folder.with_suffix(".lock")):
        if not (folder / "demo.out").exists():
            install_wheel(folder)
            (folder / "demo.out").write_text(call(folder / "venv" / "bin" / "ratecore", "demo", cwd=folder))
    return folder


@pytest.fixture(scope="session")
def demo(installed):
    """The finished demo. Copy it before changing it."""
    return Desk(installed / "demo")


@pytest.fixture
def desk(make_desk):
    return make_desk()


@pytest.fixture
def quantlib_today(request):
    """QuantLib values on the module's TODAY, and forgets its fixings afterwards."""
    import QuantLib as ql

    ql.Settings.instance().evaluationDate = request.module.TODAY
    yield
    ql.IndexManager.instance().clearHistories()
