import pytest

from ratecore.nightly.catch_up import catch_up
from ratecore.nightly.task_alerts import record_ending
from ratecore.pipeline.executor import Progress
from tests import quiet_market as market

DAYS = market.trading_days(3, "2025-03-14")
COUNTS = "SELECT step, count(*) FROM results WHERE step IN ('curves', 'covariances') GROUP BY 1 ORDER BY 1"


@pytest.fixture
def desk(desk):
    desk.configure(market.LIGHT)
    desk.ingest(desk.write("rates.csv", market.rates(DAYS)))
    return desk


def test_earlier_stages_are_brought_up_to_date_and_then_left_alone(desk):
    catch_up(desk.workspace, "curves", Progress())
    assert desk.rows(COUNTS) == []
    catch_up(desk.workspace, "risk", Progress())
    assert desk.rows(COUNTS) == [("covariances", 3), ("curves", 3)]
    stored = desk.workspace.store.manifest()
    catch_up(desk.workspace, "risk", Progress())
    assert desk.workspace.store.manifest() == stored


def test_a_stage_whose_task_is_failing_is_not_taken_on(desk):
    record_ending(desk.workspace, "models", "out of memory")
    catch_up(desk.workspace, "risk", Progress())
    assert desk.rows(COUNTS) == [("curves", 3)]
